// The command `inspect`: describes the data, and suggests a window. It reads the contacts once, builds the
// network to measure the candidate windows, and solves nothing.
#include <set>

#include "temporank/base/text.hpp"
#include "temporank/cli/data_warnings.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/cli/preview.hpp"
#include "temporank/network/windows.hpp"
#include "temporank/scores/advice.hpp"
#include "temporank/scores/window_statistics.hpp"

namespace temporank::cli {
namespace {

/// Formats a length of time in the largest of days, hours and minutes that fits into it twice, as "2.458d"
/// rather than "212340s".
std::string rough_span(Time span) {
  for (const std::int64_t unit : {one_day, 3600 * one_second, 60 * one_second}) {
    if (span >= 2 * Time{unit})
      return fmt::format("{:.4g}{}", static_cast<double>(span) / static_cast<double>(unit), unit_name(unit));
  }
  return span_text(span);
}

/// The calendar windows that the user gave, by their mean lengths.
using Calendars = std::map<Time, CalendarSpan>;

std::string window_text(Time window, const Calendars& calendars) {
  return calendars.contains(window) ? calendars.at(window).text() : span_text(window);
}

/// Formats the statistics with a row for each window.
std::string window_table(const std::vector<scores::WindowStatistics>& statistics, const Calendars& calendars,
                         bool snapshot_files) {
  std::string text = fmt::format("\n{:>10}{:>16}{:>16}{:>15}{:>16}{:>15}\n", "window", "snapshots",
                                 "with contacts", "mean strength", "isolated pairs", "strength > 20");
  for (const scores::WindowStatistics& one : statistics) {
    text += fmt::format("{:>10}{:>16}{:>16}{:>15.2f}{:>15.0f}%{:>14.0f}%\n",
                        snapshot_files ? "a file" : window_text(one.window, calendars),
                        grouped(one.snapshots), grouped(one.busy_snapshots), one.mean_strength,
                        100 * one.isolated_pairs, 100 * one.high_strength);
  }
  return text;
}

/// What is known of the input before a network is built from it.
struct DataKind {
  input::RowKind kind;
  bool snapshot_files;
  std::int64_t rows;
};

/// Formats the lines above the table. The rows are shown as the contacts if they are intervals, because the
/// network has a contact for each window that an interval is in.
std::string describe_data(const DataKind& data, const input::Period& period,
                          const network::Network& network) {
  std::string text = fmt::format(
      "nodes       {}\ncontacts    {}\n", grouped(network.nodes.total),
      grouped(data.kind == input::RowKind::intervals ? data.rows - network.rows_outside : network.contacts));
  if (!data.snapshot_files) {
    text +=
        fmt::format("period      {}, from {} to {}\nresolution  {}\n", rough_span(period.last - period.first),
                    time_text(period.first, network.windows.clock),
                    time_text(period.last, network.windows.clock), span_text(period.resolution));
  }
  return text + fmt::format("components  {}\ndropped     {}\n", components_text(network.nodes),
                            dropped_text(network.dropped, network.rows_outside));
}

/// Returns the period of the contacts, cut to --from and --until. Collective.
input::Period period_within(const parallel::Comm& comm, const input::Contacts& contacts,
                            const network::WindowOptions& limits) {
  input::Period period = input::period_of(comm, contacts);
  period.first = std::max(period.first, limits.from.value_or(period.first));
  period.last = std::min(period.last, limits.until.value_or(period.last));
  return period;
}

/// Whether `rows` intervals would give so many contacts in `window` that building the network takes long. The
/// estimate assumes that the contacts measured in a `longer` window grow with the number of snapshots.
bool expands_too_far(const scores::WindowStatistics& longer, Time window, std::int64_t rows) {
  return longer.contacts * static_cast<double>(longer.window) / static_cast<double>(window) >
         std::max(5e7, 20 * static_cast<double>(rows));
}

/// Returns a warning for each q of the command at which the walk is nearly deterministic. There are none with
/// --directed, as `network` is always built undirected. Collective.
std::vector<std::string> determinism_warnings(const network::Network& network, const Command& command) {
  std::vector<std::string> warnings;
  if (command.network.directed) return warnings;
  for (const double q : command.q) {
    std::string warning = scores::determinism_warning(network, q);
    if (!warning.empty()) warnings.push_back(std::move(warning));
  }
  return warnings;
}

/// What `inspect` has found.
struct Inspection {
  std::string description;                            // the lines above the table
  std::vector<scores::WindowStatistics> statistics;   // in ascending order of window
  std::map<Time, std::vector<std::string>> warnings;  // by window
  Calendars calendars;
};

/// Builds the network once, with a window that divides all of `windows`, and puts their statistics and
/// warnings before those that `inspection` has. Collective.
network::Network inspect_together(const parallel::Comm& comm, const Command& command,
                                  input::Contacts contacts, network::NetworkOptions options,
                                  std::span<const Time> windows, Inspection& inspection,
                                  runtime::Report& report) {
  options.directed = false;  // The statistics are about who meets whom, in either direction.
  options.share_rounds = false;
  options.windows.width = windows[0];
  options.windows.calendar =
      inspection.calendars.contains(windows[0]) ? inspection.calendars.at(windows[0]) : CalendarSpan{};
  for (Time other : windows) {
    while (other != 0) options.windows.width = std::exchange(other, options.windows.width % other);
  }
  const std::string halving_condition = contacts.halving_condition;
  network::Network network = network::build_network(comm, std::move(contacts), options, report);
  warn_of_network(network, halving_condition, report);
  const std::vector<scores::WindowStatistics> statistics = scores::measure_windows(network, windows);
  inspection.statistics.insert(inspection.statistics.begin(), statistics.begin(), statistics.end());
  for (const scores::WindowStatistics& one : statistics) {
    network.windows.width = one.window;
    network.windows.count = one.snapshots;
    inspection.warnings[one.window] = determinism_warnings(network, command);
  }
  return network;
}

/// Measures each candidate window, or those that the user or the input fixes. `given` has the options for
/// each of those. Collective.
Inspection inspect_windows(const parallel::Comm& comm, const Command& command, input::Contacts contacts,
                           const input::Period& period, const std::vector<network::NetworkOptions>& given,
                           runtime::Report& report) {
  const network::NetworkOptions& options = given[0];
  const DataKind data{contacts.kind, contacts.snapshot_files > 0, input::count_rows(comm, contacts)};
  std::vector<Time> windows = scores::candidate_windows(period);
  const bool fixed = data.snapshot_files || !command.window.empty();
  Inspection inspection;
  if (fixed) {
    std::set<Time> widths;
    for (const network::NetworkOptions& one : given) {
      widths.insert(one.windows.width);
      if (one.windows.calendar.months > 0) inspection.calendars[one.windows.width] = one.windows.calendar;
    }
    windows.assign(widths.begin(), widths.end());
  }
  if (windows.size() == 1 ||
      (!fixed && data.kind == input::RowKind::instants && options.repeats == network::Repeats::add)) {
    inspection.description = describe_data(
        data, period,
        inspect_together(comm, command, std::move(contacts), options, windows, inspection, report));
    return inspection;
  }

  // Otherwise the contacts may depend on the window, so each needs a network of its own. The longest comes
  // first, so that the loop can stop where intervals expand too far. Only one build reports, so that warnings
  // about the data are not repeated.
  runtime::Report silent(comm, runtime::Report::Level::silent);
  const bool intervals = data.kind == input::RowKind::intervals;
  const std::size_t reporting = intervals ? windows.size() - 1 : windows.size() / 2;
  for (std::size_t k = windows.size(); k-- > 0;) {
    if (intervals && !fixed && !inspection.statistics.empty() &&
        expands_too_far(inspection.statistics.front(), windows[k], data.rows))
      break;
    const network::Network network = inspect_together(comm, command, contacts, options, {&windows[k], 1},
                                                      inspection, k == reporting ? report : silent);
    report.progress("inspecting", 1 - static_cast<double>(k) / static_cast<double>(windows.size()));
    if (inspection.description.empty()) inspection.description = describe_data(data, period, network);
  }
  return inspection;
}

/// Prints the description, the table and the suggested window, with the warnings for that window. Collective.
void print_inspection(const parallel::Comm& comm, const Command& command, const Inspection& inspection,
                      bool snapshot_files, runtime::Report& report) {
  std::string text =
      inspection.description + window_table(inspection.statistics, inspection.calendars, snapshot_files);
  const Time chosen = scores::suggest_window(inspection.statistics).window;
  if (!snapshot_files && command.window.empty())
    text += fmt::format("\nsuggested: --window {}\n", span_text(chosen));
  for (const std::string& warning : inspection.warnings.at(chosen))
    report.warn(
        "{}{}",
        snapshot_files ? "" : fmt::format("with --window {}, ", window_text(chosen, inspection.calendars)),
        warning);
  report.clear_progress();
  storage::TextOutput screen(comm, "-");
  screen.write(text);
  screen.finish();
}

}  // namespace

void run_inspect(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  input::Contacts contacts =
      load_contacts(comm, command, input::find_inputs(comm, command.files, report), report);
  const std::vector<network::NetworkOptions> options = network_options(comm, command, contacts, report);
  const input::Period period = period_within(comm, contacts, options[0].windows);
  const std::string preview = first_rows_text(comm, contacts);
  // Events are paired here, with the direction that the user chose, because the networks are built
  // undirected.
  if (contacts.kind == input::RowKind::events)
    network::pair_events(comm, contacts, options[0].directed, report);
  const bool snapshot_files = contacts.snapshot_files > 0;
  Inspection inspection = inspect_windows(comm, command, std::move(contacts), period, options, report);
  inspection.description += preview;
  print_inspection(comm, command, inspection, snapshot_files, report);
}

}  // namespace temporank::cli
