// The output of parsing: rows whose labels have no node numbers yet, and counts of the rows that were dropped
// or are worth a warning.
#pragma once

#include <cstdint>
#include <vector>

#include "temporank/input/contacts/labels.hpp"
#include "temporank/input/contacts/time_column.hpp"

namespace temporank::input {

/// Weights must lie in this range, so that their sums and ratios cannot overflow.
constexpr double min_weight = 1e-100;
constexpr double max_weight = 1e100;

/// The numbers of rows that gave no contact, by cause. Each rank counts its own, and the reader then sums
/// them.
struct Dropped {
  std::int64_t self_contacts = 0;
  std::int64_t empty_cells = 0;  // rows with an empty node cell
  std::int64_t zero_weights = 0;
  std::int64_t bad_rows = 0;  // faulty rows, which --skip-bad-rows drops
  std::int64_t filtered = 0;  // rows that do not meet --where
  std::int64_t excluded = 0;  // rows that name a node of --exclude

  std::int64_t total() const {
    return self_contacts + empty_cells + zero_weights + bad_rows + filtered + excluded;
  }
  void operator+=(const Dropped& more) {
    self_contacts += more.self_contacts;
    empty_cells += more.empty_cells;
    zero_weights += more.zero_weights;
    bad_rows += more.bad_rows;
    filtered += more.filtered;
    excluded += more.excluded;
  }
};

constexpr std::size_t max_label_bytes = std::size_t{1} << 20U;

/// Parsed rows, stored by column. A column that the layout does not have stays empty.
struct ParsedRows {
  /// `unit` is that of bare numbers in the time column, in nanoseconds.
  explicit ParsedRows(std::int64_t unit)
      : time(unit), stop(unit), time_month_first(unit), stop_month_first(unit) {}

  LabelList labels;  // two for each row: the source, then the target
  TimeColumnBuilder time;
  TimeColumnBuilder stop;  // the end of an interval
  // While the order of day and month is unknown, `time` and `stop` hold the day-first reading of each date,
  // and these hold the month-first one.
  TimeColumnBuilder time_month_first;
  TimeColumnBuilder stop_month_first;
  Buffer<double> weight;
  Buffer<std::int8_t> event;  // +1 adds a link, and -1 removes it.
};

/// The numbers of rows that were dropped, or are worth a remark. Every member must be a 64-bit count, because
/// the struct is summed over the ranks as an array.
struct CountsByCause {
  Dropped dropped;
  std::int64_t long_rows = 0;         // rows with more fields than usual
  std::int64_t comment_rows = 0;      // comments that would read as contacts
  std::int64_t quoted_rows = 0;       // rows with a quoted label whose lines would read as contacts
  std::int64_t recoded_labels = 0;    // rows with a label that is not UTF-8
  std::int64_t only_day_first = 0;    // dates such as 13/01/2020
  std::int64_t only_month_first = 0;  // dates such as 01/13/2020
  std::int64_t either_order = 0;      // dates such as 01/02/2020, whose two readings differ
};

/// What one rank counted while parsing.
struct RowCounts : CountsByCause {
  std::vector<std::int64_t> exclusions;  // for each label of --exclude, the rows that named it
};

}  // namespace temporank::input
