// Parses calendar dates as people and programs write them, such as 2024-03-01T09:30:00Z, 1/3/24 9:30 PM and
// Fri Mar 1 09:30:00 PST 2024. A date is in UTC unless it has an offset or names a zone. Nothing here depends
// on the locale, or on the machine's time zone.
#pragma once

#include <array>
#include <vector>

#include "temporank/base/time.hpp"

namespace temporank::input {

/// The two readings of a date. They differ for a date such as 01/02/2020, and only one exists for 13/01/2020.
/// A date that starts with its year or names its month has two equal readings.
struct Date {
  std::optional<Time> day_first;
  std::optional<Time> month_first;
  /// A date such as 24/03/04 has a third reading, which counts only if the user asks for it.
  std::optional<Time> year_first = {};
  std::array<int, 2> outer_numbers = {};  // the first and the last of such a date
  bool valid() const { return day_first || month_first; }
};

/// Parses a date in any of the usual forms, with or without a time of day. The result is not `valid` if that
/// fails.
Date parse_date(std::string_view text);
/// Parses a date by a strptime `format`, in which `%f` stands for the digits of a fraction of a second. The
/// formats dmy, mdy and ymd take any usual form, and only give the order of its numbers.
std::optional<Time> parse_date(std::string_view text, const std::string& format);
/// Returns a format by which all `cells` are dates that are not recognised without one, such as 2024-03 or
/// 240304072109, or else an empty text.
std::string format_for(const std::vector<std::string>& cells);

/// Parses the value of a setting such as --from, which is a number in the unit of `clock` or an unambiguous
/// date. If it is neither, throws a `Failure` that names `setting`, which comes from `option()`.
Time parse_moment(std::string_view setting, std::string_view text, const Clock& clock);
/// Parses exactly ten characters such as 2024-03-01, faster than `parse_date` does.
std::optional<Time> parse_iso_day(std::string_view text);

/// Parses a time of day without a date, such as 9:35 PM, into the time since midnight.
std::optional<Time> parse_time_of_day(std::string_view text);

}  // namespace temporank::input
