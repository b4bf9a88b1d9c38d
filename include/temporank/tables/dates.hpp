// Calendar dates as people write them. Nothing here depends on the locale or the time zone.
#pragma once

#include "temporank/tables/time.hpp"

namespace temporank::tables {

/// Both readings of a date; they differ only for the likes of 01/02/2020. Without an offset it is UTC.
struct Date {
  std::optional<Time> day_first;
  std::optional<Time> month_first;
  bool valid() const { return day_first || month_first; }
};

Date parse_date(std::string_view text);
/// By a strptime format, in which `%f` is the fraction of a second.
std::optional<Time> parse_date(std::string_view text, const std::string& format);
/// The value of an `option` that names a moment: a number in the unit of `clock`, or an unambiguous date.
/// Throws a `Failure` otherwise.
Time parse_moment(std::string_view option, std::string_view text, const Clock& clock);
/// A time of day alone, such as 9:35 PM.
std::optional<Time> parse_time_of_day(std::string_view text);

}  // namespace temporank::tables
