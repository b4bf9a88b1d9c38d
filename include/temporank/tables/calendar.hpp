// Calendar months and years in UTC, for windows whose length varies.
#pragma once

#include "temporank/tables/time.hpp"

namespace temporank::tables {

/// The mean length of a month. It stands for a calendar window where an estimate will do.
constexpr Time mean_month = Time{2'629'746} * second;
/// The functions below take times within this of 1970, which is about 10,000 years.
constexpr Time calendar_limit = 120'000 * mean_month;

/// A length such as 3mo or 1y. The default stands for a window of fixed length.
struct CalendarSpan {
  std::int64_t months = 0;
  bool in_years = false;  // whether it was given in years, so that windows start in January

  std::string text() const;
};

/// Parses a whole number of months or years, up to 1,000 years.
std::optional<CalendarSpan> parse_calendar_span(std::string_view text);

/// The month in which `time` lies, counted from January 1970.
std::int64_t month_of(Time time);
/// The first instant of that month.
Time month_start(std::int64_t month);

}  // namespace temporank::tables
