// Measures all windows on one network where that gives the same, and otherwise builds one for each.
#include "temporank/study/inspection.hpp"

#include <set>

#include "temporank/network/windows.hpp"
#include "temporank/scores/advice.hpp"
#include "temporank/study/data_warnings.hpp"
#include "temporank/study/loading.hpp"

namespace temporank::study {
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

/// The labels of this rank's `ids`. Collective.
std::vector<std::string> labels_of(const parallel::Comm& comm, const Texts& labels,
                                   const std::vector<input::NodeId>& ids) {
  const input::NodeMap node_map(comm);
  std::vector<std::string> found;
  for (const input::NodeId id : comm.join(ids)) {
    const auto holder = static_cast<int>(node_map.rank_of(id));
    comm.broadcast(found.emplace_back(holder == comm.rank() ? printable(labels[node_map.index(id)], 40) : ""),
                   holder);
  }
  const auto own = found.begin() + comm.sum_before(count_of(ids));
  return {own, own + count_of(ids)};
}

std::vector<std::string> cells_of(const input::Contacts& contacts, std::size_t row,
                                  const std::vector<std::string>& labels) {
  const input::Batch& batch = contacts.batches[0];
  const auto snapshot = static_cast<std::int64_t>(batch.time[row] / one_second);
  std::vector<std::string> cells{contacts.snapshot_files > 0 ? fmt::format("{}", snapshot + 1)
                                                             : time_text(batch.time[row], contacts.clock),
                                 labels[2 * row], labels[2 * row + 1],
                                 fmt::format("{}", batch.weight_of(row))};
  if (contacts.kind == input::RowKind::intervals)
    cells.push_back(batch.stop[row] == open_end ? "open" : time_text(batch.stop[row], contacts.clock));
  if (contacts.kind == input::RowKind::events) cells.emplace_back(batch.event[row] > 0 ? "up" : "down");
  return cells;
}

/// Returns `Inspection::first_rows`. The lowest ranks have those rows, and ask the ranks that hold the
/// labels. Collective.
std::vector<std::vector<std::string>> first_rows(const parallel::Comm& comm,
                                                 const input::Contacts& contacts) {
  constexpr std::int64_t wanted = 5;
  const std::int64_t own = contacts.batches.empty() ? 0 : count_of(contacts.batches[0]);
  const auto count =
      static_cast<std::size_t>(std::clamp<std::int64_t>(wanted - comm.sum_before(own), 0, own));
  std::vector<input::NodeId> ids;
  for (std::size_t k = 0; k < 2 * count; ++k) ids.push_back(contacts.batches[0].ends[k]);
  const std::vector<std::string> labels = labels_of(comm, contacts.labels, ids);
  std::vector<std::vector<std::string>> rows{
      {contacts.snapshot_files > 0 ? "snapshot" : "time", "source", "target", "weight"}};
  if (contacts.kind != input::RowKind::instants)
    rows[0].emplace_back(contacts.kind == input::RowKind::events ? "event" : "end");
  std::vector<std::string> all_cells;
  for (std::size_t row = 0; row < count; ++row)
    std::ranges::move(cells_of(contacts, row, labels), std::back_inserter(all_cells));
  for (const std::string& cell : comm.join(all_cells)) {
    if (rows.back().size() == rows[0].size()) rows.emplace_back();
    rows.back().push_back(cell);
  }
  return rows;
}

/// What is known of the input before a network is built from it.
struct DataKind {
  input::RowKind kind;
  bool snapshot_files;
  std::int64_t rows;
};

/// Returns `Inspection::facts`. The rows are shown as the contacts if they are intervals, because the network
/// has a contact for each window that an interval is in.
auto describe_data(const DataKind& data, const input::Period& period, const network::Network& network) {
  decltype(Inspection::facts) facts{
      {"nodes", grouped(network.nodes.total)},
      {"contacts", grouped(data.kind == input::RowKind::intervals ? data.rows - network.rows_outside
                                                                  : network.contacts)}};
  if (!data.snapshot_files) {
    facts.emplace_back("period", fmt::format("{}, from {} to {}", rough_span(period.last - period.first),
                                             time_text(period.first, network.windows.clock),
                                             time_text(period.last, network.windows.clock)));
    facts.emplace_back("resolution", span_text(period.resolution));
  }
  facts.emplace_back("components", components_text(network.nodes));
  facts.emplace_back("dropped", dropped_text(network.dropped, network.rows_outside));
  return facts;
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

/// Returns a warning for each q of the study at which the walk is nearly deterministic. There are none with
/// --directed, as `network` is always built undirected. Collective.
std::vector<std::string> determinism_warnings(const network::Network& network, const Settings& settings) {
  std::vector<std::string> warnings;
  if (settings.network.directed || settings.walk.sojourn_per_snapshot) return warnings;
  for (const double q : settings.q) {
    std::string warning = scores::determinism_warning(network, q);
    if (!warning.empty()) warnings.push_back(std::move(warning));
  }
  return warnings;
}

struct Findings : Inspection {
  std::map<Time, std::vector<std::string>> warnings;  // by window
};

/// Builds the network once, with a window that divides all of `windows`, and puts their statistics and
/// warnings before those that `inspection` has. Collective.
network::Network inspect_together(const parallel::Comm& comm, const Settings& settings,
                                  input::Contacts contacts, network::NetworkOptions options,
                                  std::span<const Time> windows, Findings& inspection,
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
    inspection.warnings[one.window] = determinism_warnings(network, settings);
  }
  return network;
}

/// Measures each candidate window, or those that the user or the input fixes. `given` has the options for
/// each of those. Collective.
Findings inspect_windows(const parallel::Comm& comm, const Settings& settings, input::Contacts contacts,
                         const input::Period& period, const std::vector<network::NetworkOptions>& given,
                         runtime::Report& report) {
  const network::NetworkOptions& options = given[0];
  const DataKind data{contacts.kind, contacts.snapshot_files > 0, input::count_rows(comm, contacts)};
  std::vector<Time> windows = scores::candidate_windows(period);
  const bool fixed = data.snapshot_files || !settings.window.empty();
  Findings inspection;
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
    inspection.facts = describe_data(
        data, period,
        inspect_together(comm, settings, std::move(contacts), options, windows, inspection, report));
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
    const network::Network network = inspect_together(comm, settings, contacts, options, {&windows[k], 1},
                                                      inspection, k == reporting ? report : silent);
    report.progress("inspecting", 1 - static_cast<double>(k) / static_cast<double>(windows.size()));
    if (inspection.facts.empty()) inspection.facts = describe_data(data, period, network);
  }
  return inspection;
}

}  // namespace

Inspection inspect(const parallel::Comm& comm, const Settings& settings, runtime::Report& report) {
  input::Contacts contacts =
      load_contacts(comm, settings, input::find_inputs(comm, settings.files, report), report);
  const std::vector<network::NetworkOptions> options = network_options(comm, settings, contacts, report);
  const input::Period period = period_within(comm, contacts, options[0].windows);
  const auto rows = first_rows(comm, contacts);
  // Events are paired here, with the direction that the user chose, because the networks are built
  // undirected.
  if (contacts.kind == input::RowKind::events)
    network::pair_events(comm, contacts, options[0].directed, report);
  const bool snapshot_files = contacts.snapshot_files > 0;
  Findings found = inspect_windows(comm, settings, std::move(contacts), period, options, report);
  found.first_rows = rows;
  found.snapshot_files = snapshot_files;
  const Time chosen = scores::suggest_window(found.statistics).window;
  if (!snapshot_files && settings.window.empty()) found.suggested_window = chosen;
  for (const std::string& warning : found.warnings.at(chosen))
    report.warn("{}{}",
                snapshot_files ? "" : fmt::format("with {}, ", option("window", found.window_text(chosen))),
                warning);
  return found;
}

}  // namespace temporank::study
