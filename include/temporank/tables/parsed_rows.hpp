// What parsing yields: rows whose labels have no numbers yet, and counts of the rest.
#pragma once

#include <cstdint>

#include "temporank/tables/labels.hpp"
#include "temporank/tables/time_column.hpp"

namespace temporank::tables {

/// Weights stay where their sums and ratios cannot overflow.
constexpr double min_weight = 1e-100;
constexpr double max_weight = 1e100;

/// Counts over all ranks of the rows that gave no contact.
struct Dropped {
  std::int64_t self_contacts = 0;
  std::int64_t empty_cells = 0;
  std::int64_t zero_weights = 0;
  std::int64_t bad_rows = 0;
};

constexpr std::size_t max_label_bytes = std::size_t{1} << 20U;

/// Rows whose labels have no numbers yet.
struct ParsedRows {
  explicit ParsedRows(std::int64_t unit)
      : time(unit), stop(unit), time_month_first(unit), stop_month_first(unit) {}
  LabelList labels;
  TimeColumnBuilder time;
  TimeColumnBuilder stop;
  // The other reading, kept only while the order of day and month is unknown.
  TimeColumnBuilder time_month_first;
  TimeColumnBuilder stop_month_first;
  Buffer<double> weight;
  Buffer<std::int8_t> event;
};

/// What one rank saw, besides contacts. All are counts.
struct RowCounts {
  Dropped dropped;
  std::int64_t long_rows = 0;       // more fields than usual
  std::int64_t comment_rows = 0;    // comments that would read as contacts
  std::int64_t recoded_labels = 0;  // not UTF-8
  std::int64_t only_day_first = 0;
  std::int64_t only_month_first = 0;
  std::int64_t either_order = 0;
};

}  // namespace temporank::tables
