#include "temporank/analysis/advice.hpp"
#include "temporank/analysis/survey.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/network/events.hpp"

namespace temporank {
namespace {

/// "2.5d" rather than "212340s".
std::string rough_span(Time span) {
  for (const std::int64_t unit : {day, 3600 * second, 60 * second}) {
    if (span >= 2 * Time{unit})
      return fmt::format("{:.4g}{}", static_cast<double>(span) / static_cast<double>(unit), unit_name(unit));
  }
  return span_text(span);
}

std::string table_of(const std::vector<Survey>& surveys, bool files) {
  std::string text = fmt::format("\n{:>10}{:>16}{:>16}{:>15}{:>16}{:>15}\n", "window", "snapshots",
                                 "with contacts", "mean strength", "isolated pairs", "strength > 20");
  for (const Survey& one : surveys) {
    text += fmt::format("{:>10}{:>16}{:>16}{:>15.2f}{:>15.0f}%{:>14.0f}%\n",
                        files ? "a file" : span_text(one.window), grouped(one.snapshots),
                        grouped(one.busy_snapshots), one.mean_strength, 100 * one.isolated_pairs,
                        100 * one.heavy);
  }
  return text;
}

}  // namespace

void run_inspect(const Comm& comm, const Command& command, Report& report) {
  Contacts contacts = load_contacts(comm, command, find_inputs(comm, command.files, report), report);
  NetworkOptions options = network_options(comm, command, contacts, report);
  const bool files = contacts.snapshot_files > 0;
  Period period = period_of(comm, contacts);
  period.first = std::max(period.first, options.windows.from.value_or(period.first));
  period.last = std::min(period.last, options.windows.until.value_or(period.last));
  if (contacts.kind == RowKind::events) pair_events(comm, contacts, options.directed, report);
  options.directed = false;  // who meets whom is the question
  const std::int64_t rows = count_rows(comm, contacts);
  std::vector<Time> windows = candidate_windows(period);
  if (files || !command.window.empty()) windows = {options.windows.width};

  std::string text;
  std::vector<Survey> surveys;
  std::map<Time, std::vector<std::string>> warnings;  // by window
  Report silent(comm, Report::Level::silent);
  for (std::size_t k = windows.size(); k-- > 0;) {
    // Intervals multiply in short windows: stop before that takes long.
    const bool expands = contacts.kind == RowKind::intervals && !surveys.empty();
    if (expands &&
        surveys.front().contacts * static_cast<double>(windows[k + 1]) / static_cast<double>(windows[k]) >
            std::max(5e7, 20 * static_cast<double>(rows)))
      break;
    options.windows.width = windows[k];
    Network network = build_network(comm, contacts, options, k == windows.size() / 2 ? report : silent);
    surveys.insert(surveys.begin(), survey_window(network, build_steps(network, silent)));
    for (const double q : command.q) {
      const std::string warning = command.network.directed ? "" : determinism_warning(network, q);
      if (!warning.empty()) warnings[windows[k]].push_back(warning);
    }
    report.progress("inspecting", static_cast<double>(surveys.size()) / static_cast<double>(windows.size()));
    if (!text.empty()) continue;
    text = fmt::format(
        "nodes       {}\ncontacts    {}\n", grouped(network.nodes.total),
        grouped(contacts.kind == RowKind::intervals ? rows - network.rows_outside : network.contacts));
    if (!files) {
      text += fmt::format("period      {}, from {} to {}\nresolution  {}\n",
                          rough_span(period.last - period.first), time_text(period.first, contacts.clock),
                          time_text(period.last, contacts.clock), span_text(period.resolution));
    }
    text += fmt::format("components  {}\ndropped     {}\n", components_text(network.nodes),
                        dropped_text(network.dropped, network.rows_outside));
  }
  text += table_of(surveys, files);
  const Time chosen = suggest_window(surveys).window;
  if (!files && command.window.empty()) text += fmt::format("\nsuggested: --window {}\n", span_text(chosen));
  for (const std::string& warning : warnings[chosen])
    report.warn("{}{}", files ? "" : fmt::format("with --window {}, ", span_text(chosen)), warning);
  report.clear_progress();
  TextOutput screen(comm, "-");
  screen.write(text);
  screen.finish();
}

}  // namespace temporank
