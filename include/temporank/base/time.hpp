// Exact times, and their conversion from and to text. A time is a whole number of nanoseconds in 128 bits,
// and never goes through floating point, so rounding cannot move a contact across the boundary of a window.
// Calendar months and years, for windows whose length varies, are those of UTC.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "temporank/base/processor.hpp"

namespace temporank {
inline namespace base {

/// A moment or a length of time, in nanoseconds. Dates are counted from 1970-01-01 UTC.
using Time = Int128;

constexpr std::int64_t one_second = 1'000'000'000;
constexpr std::int64_t one_day = 86'400 * one_second;
/// Parsed numbers must be smaller than this. It is far beyond any data, and leaves 17 bits for arithmetic on
/// times.
constexpr Time time_limit = Time{1} << 110U;

/// The end of an interval that lasts to the end of the last window, as a link does that is never removed.
constexpr Time open_end = time_limit;

/// How the input wrote its times, so that options are read, and results shown, the same way.
struct Clock {
  std::int64_t unit = one_second;  // the unit of bare numbers, in nanoseconds
  bool dates = false;              // The times are calendar dates.
};

/// Returns the nanoseconds in the unit `ns`, `us`, `ms`, `s`, `min`, `h`, `d` or `w`. Long names are accepted
/// too.
std::optional<std::int64_t> parse_unit(std::string_view name);
/// The short name of a unit of that many nanoseconds, or its `span_text` if it has none.
std::string unit_name(std::int64_t unit);

/// Parses a decimal number of `unit`s, and rounds it to the nearest nanosecond. It may have a sign, a decimal
/// point or comma, and an exponent. Returns nothing if `text` is not such a number, or reaches `time_limit`.
std::optional<Time> parse_decimal(std::string_view text, std::int64_t unit);
/// Parses a length of time: a number of `unit`s, a number with its own unit such as "5min", or H:MM:SS.
std::optional<Time> parse_span(std::string_view text, std::int64_t unit);

/// Writes `time` as a decimal number of `unit`s, with enough digits to give it to the nanosecond.
std::string decimal_text(Time time, std::int64_t unit);
/// Writes `time` as an ISO 8601 date in UTC if the input had dates, and otherwise as a number in the input's
/// unit.
std::string time_text(Time time, const Clock& clock);
/// Writes `span` in the largest unit that divides it, as in "90s", "5min" or "2d". A span of over a second
/// that is no whole number of them is written like "1.5s".
std::string span_text(Time span);

/// The quotient a / b, rounded down even if `a` is negative. `b` must be positive.
Time floor_divide(Time a, Time b);
/// The greatest common divisor, which is never negative.
Time common_divisor(Time a, Time b);

/// The mean length of a month. It stands for a calendar window where an estimate will do.
constexpr Time mean_month = Time{2'629'746} * one_second;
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

}  // namespace base
}  // namespace temporank
