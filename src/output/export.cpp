// Has one function for each kind of export, all of which read through `StoredResult`.
#include "temporank/output/export.hpp"

#include "temporank/base/text.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/output/result_file.hpp"
#include "temporank/output/score_table.hpp"
#include "temporank/output/stored_result.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank::output {
namespace {

/// Time series with more CSV rows than this in all are refused, unless only their changes are asked for.
constexpr double max_time_series_rows = 1e8;

/// Returns all columns that the file has, for the best nodes or groups. Collective.
SortedScores stored_scores(const parallel::Comm& comm, const StoredResult& result,
                           const ExportOptions& options) {
  std::vector<std::pair<std::string, Buffer<double>>> values;
  const Texts groups = options.groups ? result.groups(values) : Texts();
  for (const std::string& name : result.columns()) {
    if (!options.groups) values.emplace_back(name, result.column(name));
  }
  if (values.empty()) reject_together("the result file has no scores; make it again");
  std::vector<scores::Score> columns;
  columns.reserve(values.size());
  for (const auto& [name, column] : values) columns.push_back({scores::column_named(name), column});
  const std::string usual = options.groups ? "temporank" : result.sort_by();
  const std::string& sort_by = options.sort_by.empty() ? usual : options.sort_by;
  if (std::ranges::count(columns, sort_by, [](const scores::Score& score) { return score.column.name; }) == 0)
    reject_together("{}: the result has no such column{}", option("sort-by", sort_by),
                    options.groups ? " for its groups" : "; rank again with that option");
  SortedScores sorted =
      sort_scores(comm, options.groups ? groups : result.labels(), columns,
                  scores::sort_keys(comm, columns, sort_by), options.top.value_or(INT64_MAX));
  sorted.of_groups = options.groups;
  return sorted;
}

/// Returns the row, from 0, that --at or --snapshot names, and refuses one outside the result. Collective.
std::int64_t chosen_row(const parallel::Comm& comm, const StoredResult& result,
                        const ExportOptions& options) {
  const network::Windows& windows = result.windows();
  std::int64_t row = options.snapshot - 1;
  comm.agree([&] {
    if (!options.at.empty())
      row = result.row_at(input::parse_moment(option("at"), options.at, windows.clock)).value_or(-1);
    if (row >= 0 && row < windows.count + (options.at.empty() ? 0 : 1)) return;
    reject("that time is outside the result, whose {} run from {} until {}",
           counted(windows.count, "snapshot"), time_text(windows.origin, windows.clock),
           time_text(windows.end(), windows.clock));
  });
  return row;
}

/// Writes one node's density in every snapshot, or only at its `changes`, which are in order of row. Between
/// two changes the density follows from `rule`, and from the node's entry `target` of u. `last` is its
/// density in row r.
void write_time_series(const StoredResult& result, const IdleRule& rule, double target, double last,
                       std::string_view label, std::span<const Change> changes, const ExportOptions& options,
                       storage::TextOutput& output) {
  const network::Windows& windows = result.windows();
  std::string field;
  append_label(field, label);
  std::string text;
  const auto add = [&](std::int64_t snapshot, double density) {
    fmt::format_to(std::back_inserter(text), "{},{},{},{}\n", field, snapshot + 1,
                   time_text(result.start(snapshot), windows.clock), density);
    if (text.size() > (1U << 20U)) output.write(std::exchange(text, {}));
  };
  const std::int64_t shift = options.after ? 1 : 0;
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const std::int64_t begin = std::max(changes[k].row, shift);
    const std::int64_t end = k + 1 < changes.size() ? changes[k + 1].row : windows.count;
    for (std::int64_t row = begin; row < (options.changes_only ? std::min(end, begin + 1) : end); ++row)
      add(row - shift, rule.density(changes[k], row, target));
  }
  // What the last snapshot leaves of a uniform start is not stored.
  if (options.after && !options.uniform_start) add(windows.count - 1, last);
  output.write(text);
}

/// Writes the time series of `options.nodes`, one node after another. Collective.
void export_time_series(const parallel::Comm& comm, const StoredResult& result, const ExportOptions& options,
                        Start start, storage::TextOutput& output) {
  const network::Windows& windows = result.windows();
  if (!options.changes_only &&
      static_cast<double>(windows.count) * static_cast<double>(options.nodes.size()) > max_time_series_rows) {
    reject_together("{} make too many rows; pass {}", counted(windows.count, "snapshot"),
                    flag("changes-only"));
  }
  const std::vector<std::int64_t> numbers = parallel::find_labels(comm, result.labels(), options.nodes);
  const std::vector<Change> changes = result.time_series(numbers, start);
  const IdleRule rule = result.idle_rule(numbers, start);
  output.write("node,snapshot,time,density\n");
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const double target = result.target({numbers[k], 1})[0];
    const double last = result.last_row({numbers[k], 1})[0];
    if (!comm.root()) continue;
    const auto own = std::ranges::equal_range(changes, numbers[k], {}, &Change::node);
    write_time_series(result, rule, target, last, options.nodes[k], {own.begin(), own.end()}, options,
                      output);
  }
}

/// Writes the highest densities in the snapshot that `options` chooses. Collective.
void export_snapshot(const parallel::Comm& comm, const StoredResult& result, const ExportOptions& options,
                     Start start, storage::TextOutput& output, runtime::Report& report) {
  const network::Windows& windows = result.windows();
  const std::int64_t row = chosen_row(comm, result, options);
  const std::int64_t shown = std::min(windows.count, row + (options.after ? 1 : 0));
  if (options.uniform_start && shown == windows.count)
    reject_together(
        "what the last snapshot leaves of a uniform start is not stored; choose an earlier one, or leave out "
        "{}",
        option("after"));
  const Buffer<double> density = result.row(shown, start);
  const std::int64_t named = std::min(row, windows.count - 1);
  report.note("{}snapshot {}, from {}", shown > named ? "after " : "", named + 1,
              time_text(result.start(named), windows.clock));
  write_csv(sort_scores(comm, result.labels(), {{{"density"}, density}}, density, options.top.value_or(10)),
            output);
}

/// Writes the rows that explain `options.nodes`, or else the nodes that the result has explained. They come
/// node by node, and in order of snapshot and partner. Each rank sorts those of some nodes. Collective.
void export_explanation(const parallel::Comm& comm, const StoredResult& result, const ExportOptions& options,
                        storage::TextOutput& output) {
  std::vector<std::int64_t> nodes = result.explained_nodes();
  if (!options.nodes.empty()) {
    const std::vector<std::int64_t> chosen = parallel::find_labels(comm, result.labels(), options.nodes);
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      if (std::ranges::count(nodes, chosen[k]) == 0)
        reject_together("that node was not explained; rank again with {} {}", flag("explain"),
                        option("follow", options.nodes[k]));
    }
    nodes = chosen;
  }
  nodes.resize(static_cast<std::size_t>(std::min(count_of(nodes), options.top.value_or(INT64_MAX))));
  std::map<std::int64_t, std::size_t> places;
  for (const std::int64_t node : nodes) places.emplace(node, places.size());

  Buffer<scores::Arrival> rows = result.explanation();
  std::erase_if(rows, [&](const scores::Arrival& row) { return !places.contains(row.node); });
  const parallel::Router router(comm, rows.size(), [&](std::size_t k) {
    return places.at(rows[k].node) * comm.size() / places.size();
  });
  rows = router.send([&](std::size_t k) { return rows[k]; });
  Buffer<std::int64_t> numbers;
  for (const scores::Arrival& row : rows)
    numbers.insert(numbers.end(), {row.node, row.partner < 0 ? row.node : row.partner});
  const Texts labels = parallel::values_at(comm, result.labels(), numbers);
  std::vector<std::size_t> order(rows.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::sort(order, {}, [&](std::size_t k) {
    return std::tuple(places.at(rows[k].node), rows[k].partner < 0, rows[k].snapshot, labels[2 * k + 1]);
  });

  output.write("node,snapshot,time,partner,walkers,stay,share\n");
  auto next = order.begin();
  output.write_in_rank_order([&](std::string& text) {
    for (; next != order.end() && text.size() < (1U << 22U); ++next) {
      const scores::Arrival& row = rows[*next];
      append_label(text, labels[2 * *next]);
      if (row.partner < 0) {
        text += fmt::format(",,,,,,{}\n", row.share);
        continue;
      }
      text += fmt::format(",{},{},", row.snapshot + 1,
                          time_text(result.start(row.snapshot), result.windows().clock));
      append_label(text, labels[2 * *next + 1]);
      text += fmt::format(",{},{},{}\n", row.walkers, row.stay, row.share);
    }
  });
}

}  // namespace

void export_result(const parallel::Comm& comm, const std::string& path, const ExportOptions& options,
                   storage::TextOutput& output, runtime::Report& report) {
  StoredResult result(comm, path);
  if (!result.converged()) report.warn("'{}' is marked as not converged", path);
  const bool at_time = !options.at.empty() || options.snapshot > 0;
  if (at_time || options.explain || !options.nodes.empty()) result.load_times();
  const Start start = options.uniform_start ? Start::uniform : Start::stationary;
  if (options.explain) {
    export_explanation(comm, result, options, output);
  } else if (!options.nodes.empty()) {
    export_time_series(comm, result, options, start, output);
  } else if (at_time) {
    export_snapshot(comm, result, options, start, output, report);
  } else {
    write_csv(stored_scores(comm, result, options), output);
  }
}

void export_parquet(const parallel::Comm& comm, const std::string& path, const ExportOptions& options,
                    storage::Output& output, runtime::Report& report) {
  const StoredResult result(comm, path);
  if (!result.converged()) report.warn("'{}' is marked as not converged", path);
  ParquetTable table(comm, output);
  table.append(stored_scores(comm, result, options));
  table.finish();
}

}  // namespace temporank::output
