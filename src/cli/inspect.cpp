#include "temporank/analysis/advice.hpp"
#include "temporank/analysis/window_statistics.hpp"
#include "temporank/base/text.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/network/events.hpp"

namespace temporank::cli {
namespace {

/// "2.5d" rather than "212340s".
std::string rough_span(tables::Time span) {
  for (const std::int64_t unit : {tables::day, 3600 * tables::second, 60 * tables::second}) {
    if (span >= 2 * tables::Time{unit})
      return fmt::format("{:.4g}{}", static_cast<double>(span) / static_cast<double>(unit),
                         tables::unit_name(unit));
  }
  return tables::span_text(span);
}

std::string table_of(const std::vector<analysis::WindowStatistics>& statistics, bool files) {
  std::string text = fmt::format("\n{:>10}{:>16}{:>16}{:>15}{:>16}{:>15}\n", "window", "snapshots",
                                 "with contacts", "mean strength", "isolated pairs", "strength > 20");
  for (const analysis::WindowStatistics& one : statistics) {
    text += fmt::format("{:>10}{:>16}{:>16}{:>15.2f}{:>15.0f}%{:>14.0f}%\n",
                        files ? "a file" : tables::span_text(one.window), grouped(one.snapshots),
                        grouped(one.busy_snapshots), one.mean_strength, 100 * one.isolated_pairs,
                        100 * one.heavy);
  }
  return text;
}

}  // namespace

void run_inspect(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  contacts::Contacts contacts =
      load_contacts(comm, command, bytes::find_inputs(comm, command.files, report), report);
  network::NetworkOptions options = network_options(comm, command, contacts, report);
  const bool files = contacts.snapshot_files > 0;
  contacts::Period period = contacts::period_of(comm, contacts);
  period.first = std::max(period.first, options.windows.from.value_or(period.first));
  period.last = std::min(period.last, options.windows.until.value_or(period.last));
  if (contacts.kind == contacts::RowKind::events)
    network::pair_events(comm, contacts, options.directed, report);
  options.directed = false;  // who meets whom is the question
  const std::int64_t rows = contacts::count_rows(comm, contacts);
  std::vector<tables::Time> windows = analysis::candidate_windows(period);
  if (files || !command.window.empty()) windows = {options.windows.width};

  std::string text;
  std::vector<analysis::WindowStatistics> statistics;
  std::map<tables::Time, std::vector<std::string>> warnings;  // by window
  runtime::Report silent(comm, runtime::Report::Level::silent);
  for (std::size_t k = windows.size(); k-- > 0;) {
    // Intervals multiply in short windows: stop before that takes long.
    const bool expands = contacts.kind == contacts::RowKind::intervals && !statistics.empty();
    if (expands &&
        statistics.front().contacts * static_cast<double>(windows[k + 1]) / static_cast<double>(windows[k]) >
            std::max(5e7, 20 * static_cast<double>(rows)))
      break;
    options.windows.width = windows[k];
    network::Network network =
        network::build_network(comm, contacts, options, k == windows.size() / 2 ? report : silent);
    statistics.insert(statistics.begin(),
                      analysis::measure_window(network, walk::build_steps(network, silent)));
    for (const double q : command.q) {
      const std::string warning = command.network.directed ? "" : analysis::determinism_warning(network, q);
      if (!warning.empty()) warnings[windows[k]].push_back(warning);
    }
    report.progress("inspecting",
                    static_cast<double>(statistics.size()) / static_cast<double>(windows.size()));
    if (!text.empty()) continue;
    text = fmt::format("nodes       {}\ncontacts    {}\n", grouped(network.nodes.total),
                       grouped(contacts.kind == contacts::RowKind::intervals ? rows - network.rows_outside
                                                                             : network.contacts));
    if (!files) {
      text +=
          fmt::format("period      {}, from {} to {}\nresolution  {}\n",
                      rough_span(period.last - period.first), tables::time_text(period.first, contacts.clock),
                      tables::time_text(period.last, contacts.clock), tables::span_text(period.resolution));
    }
    text += fmt::format("components  {}\ndropped     {}\n", components_text(network.nodes),
                        dropped_text(network.dropped, network.rows_outside));
  }
  text += table_of(statistics, files);
  const tables::Time chosen = analysis::suggest_window(statistics).window;
  if (!files && command.window.empty())
    text += fmt::format("\nsuggested: --window {}\n", tables::span_text(chosen));
  for (const std::string& warning : warnings[chosen])
    report.warn("{}{}", files ? "" : fmt::format("with --window {}, ", tables::span_text(chosen)), warning);
  report.clear_progress();
  storage::TextOutput screen(comm, "-");
  screen.write(text);
  screen.finish();
}

}  // namespace temporank::cli
