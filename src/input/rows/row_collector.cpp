// The exchange after each chunk, and the checks that need the rows of all ranks.
#include "temporank/input/rows/row_collector.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>

#include "temporank/base/text.hpp"
#include "temporank/input/contacts/contacts.hpp"

namespace temporank::input {
namespace {

/// Sums the row counts over all ranks. Every member is a 64-bit count, so they are reduced as one array.
/// Collective.
CountsByCause total_row_counts(const parallel::Comm& comm, const CountsByCause& own) {
  static_assert(sizeof(CountsByCause) % sizeof(std::int64_t) == 0);
  using CountArray = std::array<std::int64_t, sizeof(CountsByCause) / sizeof(std::int64_t)>;
  auto counts = std::bit_cast<CountArray>(own);
  comm.reduce(std::span<std::int64_t>(counts), MPI_SUM);
  return std::bit_cast<CountsByCause>(counts);
}

}  // namespace

void report_layout(const Layout& layout, runtime::Report& report) {
  report.note_once("columns: {}", layout.describe());
  for (const std::string& warning : layout.warnings) {
    if (std::ranges::count(report.warnings(), warning) == 0) report.warn("{}", warning);
  }
}

RowCollector::RowCollector(const parallel::Comm& comm, const Layout& layout, const ReadOptions& options,
                           std::string name, runtime::Report& report)
    : _comm(comm),
      _layout(layout),
      _options(options),
      _name(std::move(name)),
      _report(report),
      _rows(layout.clock.unit),
      _dictionary(comm) {}

void RowCollector::exchange(bool spread) {
  const int rank_offset = spread ? std::exchange(_rotation, (_rotation + 1) % _comm.size()) : 0;
  Batch batch{_dictionary.number(_rows.labels), _rows.time.finish(), _rows.stop.finish(), {}, _rows.event};
  if (std::any_of(_rows.weight.begin(), _rows.weight.end(), [](double w) { return w != 1; }))
    batch.weight = _rows.weight;
  // This batch has only times: those that the rows have if their dates put the month first.
  Batch month_first{{}, _rows.time_month_first.finish(), _rows.stop_month_first.finish(), {}, {}};
  _rows.labels.clear();
  _rows.weight.clear();
  _rows.event.clear();
  if (rank_offset != 0) {
    rotate_ranks(_comm, rank_offset, batch);
    if (_layout.clock.dates) rotate_ranks(_comm, rank_offset, month_first);
  }
  if (batch.size() == 0) return;
  const auto same = [](const TimeColumn& a, const TimeColumn& b) {
    return a.scale.low == b.scale.low && a.scale.quantum == b.scale.quantum && a.bytes == b.bytes;
  };
  if (same(batch.time, month_first.time) && same(batch.stop, month_first.stop)) month_first = {};
  _contacts.batches.push_back(std::move(batch));
  _month_first.push_back(std::move(month_first));
}

/// Replaces the times by their month-first reading if `month_first`. Then it checks that no interval ends
/// before it starts, which could not be known while the order was open. Collective.
void RowCollector::apply_date_order(bool month_first) {
  bool backwards = false;
  for (std::size_t k = 0; k < _month_first.size(); ++k) {
    Batch& batch = _contacts.batches[k];
    if (month_first && !_month_first[k].time.empty()) {
      batch.time = std::move(_month_first[k].time);
      batch.stop = std::move(_month_first[k].stop);
    }
    for (std::size_t row = 0; row < batch.stop.size(); ++row)
      backwards = backwards || batch.stop[row] < batch.time[row];
  }
  if (_comm.any(backwards)) {
    reject_together("{}: an interval ends before it starts; pass {} to see which", _name,
                    option("time-format", month_first ? "mdy" : "dmy"));
  }
}

/// Decides whether dates such as 03/04/2024 put the day or the month first, unless the layout already says
/// so. It needs some date that can be read in only one order, and none that needs the other. Collective.
void RowCollector::settle_date_order(const CountsByCause& row_counts) {
  const bool day_first = row_counts.only_day_first > 0;
  const bool month_first = row_counts.only_month_first > 0;
  if (!day_first && !month_first && row_counts.either_order == 0) return;
  DateOrder order = _layout.order;
  if (order == DateOrder::unknown) {
    if (day_first == month_first) {
      if (day_first)
        reject_together("{}: some dates are day-first and others month-first; write all in one way", _name);
      reject_together(
          "{}: no date shows whether the day or the month comes first; pass either {}, or {}{}", _name,
          option("time-format", "dmy"), option("time-format", "mdy"),
          row_counts.never_year_first == 0 ? ", or if the year does, " + option("time-format", "ymd") : "");
    }
    order = day_first ? DateOrder::day_first : DateOrder::month_first;
    apply_date_order(month_first);
  }
  _report.note("dates: {} first", order == DateOrder::day_first ? "day" : "month");
  if (row_counts.never_year_first == 0 && row_counts.excess_of_last_changes > 0)
    _report.warn(
        "the dates are taken to end with the year, yet that number changes more often than their first; if "
        "they start with the year, pass {}",
        option("time-format", "ymd"));
}

/// Times of day without a date are right only if all rows are from one day. A log that is in order of time,
/// except that it starts again at midnight, shows that they are not. A file that is sorted by node starts
/// again too, but with the next node. Collective.
void RowCollector::check_times_of_day() const {
  std::array<std::int64_t, 4> counts{};
  auto& [rises, falls, restarts, same_node] = counts;
  for (const Batch& batch : _contacts.batches) {
    for (std::size_t k = 1; k < batch.size(); ++k) {
      const Time step = batch.time[k] - batch.time[k - 1];
      ++(step < 0 ? falls : rises);
      restarts += step < -one_day / 4 ? 1 : 0;
      same_node +=
          batch.ends[2 * k] == batch.ends[2 * k - 2] || batch.ends[2 * k + 1] == batch.ends[2 * k - 1] ? 1
                                                                                                       : 0;
    }
  }
  _comm.reduce(std::span<std::int64_t>(counts), MPI_SUM);
  const std::string message = fmt::format(
      "column {} has times of day, and no date; add the date as a column or as folders like day=2024-03-01, "
      "or if all rows are from one day, pass {}",
      _layout.column_text(_layout.time[0]), option("time", std::to_string(_layout.time[0] + 1)));
  const bool in_order = 10 * falls <= rises;
  if (!_options.several_files && in_order && restarts > 0 && 4 * same_node < 3 * rises)
    reject_together("{}: its times start again at midnight: {}", _name, message);
  if (_options.several_files || falls > 0) _report.warn("{}", message);
}

/// Tells the user what was skipped, and of rows that may have been misread.
void RowCollector::report_rows(const CountsByCause& row_counts, const std::string& first_bad_row) const {
  if (row_counts.dropped.bad_rows > 0) {
    _report.warn("skipped {}; the first: {}", counted(row_counts.dropped.bad_rows, "bad row"), first_bad_row);
  }
  if (row_counts.dropped.empty_cells > 0) {
    _report.warn("skipped {} with an empty node cell", counted(row_counts.dropped.empty_cells, "row"));
  }
  if (row_counts.long_rows > 0) {
    _report.warn("{} had more than the usual {} fields; if a label holds a separator, quote it",
                 counted(row_counts.long_rows, "row"), _layout.width);
  }
  if (row_counts.comment_rows > 0) {
    _report.warn("{} would read as contacts; if labels start with # or %, pass {}",
                 counted(row_counts.comment_rows, "comment line"), flag("comments", false));
  }
  if (row_counts.quoted_rows > 0) {
    _report.warn(
        "{} had a quoted cell whose lines would read as contacts; if a quote is an ordinary character here, "
        "pass {}",
        counted(row_counts.quoted_rows, "row"), flag("quotes", false));
  }
  if (row_counts.recoded_labels > 0) {
    _report.warn(
        "{} had labels that are not UTF-8, and were read as Windows-1252; {} names another code "
        "page",
        counted(row_counts.recoded_labels, "row"), option("encoding"));
  }
}

Contacts RowCollector::finish(const RowCounts& own_counts, const std::string& first_bad_row) && {
  _contacts.labels = std::move(_dictionary).finish();
  const CountsByCause row_counts = total_row_counts(_comm, own_counts);
  settle_date_order(row_counts);
  if (_layout.lacks_dates) check_times_of_day();
  report_rows(row_counts, first_bad_row);
  warn_of_unused_exclusions(_comm, _options.exclude, own_counts.exclusions, _report);
  _contacts.dropped = row_counts.dropped;
  _contacts.clock = _layout.clock;
  _contacts.integer_labels = _layout.integer_labels;
  if (_layout.event) _contacts.kind = RowKind::events;
  if (_layout.duration || !_layout.end.empty()) _contacts.kind = RowKind::intervals;
  _contacts.unused_time_of_day = _layout.unused_time_of_day;
  _contacts.halving_condition = _layout.halving_condition;
  if (_layout.declared_directed)
    _contacts.note_if_undirected = "the file's header says 'asym', so its links have a direction";
  _contacts.note_if_directed = _layout.doubt_of_direction;
  return std::move(_contacts);
}

}  // namespace temporank::input
