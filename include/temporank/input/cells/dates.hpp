// Parses calendar dates as people and programs write them, such as 2024-03-01T09:30:00Z, 1/3/24 9:30 PM and
// Fri Mar 1 09:30:00 PST 2024. A date is in UTC unless it has an offset or names a zone. Nothing here depends
// on the locale, or on the machine's time zone.
#pragma once

#include "temporank/base/time.hpp"

namespace temporank::input {

/// The two readings of a date. They differ for a date such as 01/02/2020, and only one exists for 13/01/2020.
/// A date that starts with its year or names its month has two equal readings.
struct Date {
  std::optional<Time> day_first;
  std::optional<Time> month_first;
  bool valid() const { return day_first || month_first; }
};

/// Parses a date in any of the usual forms, with or without a time of day. The result is not `valid` if that
/// fails.
Date parse_date(std::string_view text);
/// Parses a date by a strptime `format`, in which `%f` stands for the digits of a fraction of a second.
std::optional<Time> parse_date(std::string_view text, const std::string& format);
/// Parses the value of a setting such as --from, which is a number in the unit of `clock` or an unambiguous
/// date. If it is neither, throws a `Failure` that names `setting`, which comes from `option()`.
Time parse_moment(std::string_view setting, std::string_view text, const Clock& clock);
/// Parses exactly ten characters such as 2024-03-01, faster than `parse_date` does.
std::optional<Time> parse_iso_day(std::string_view text);

/// Parses a time of day without a date, such as 9:35 PM, into the time since midnight.
std::optional<Time> parse_time_of_day(std::string_view text);

}  // namespace temporank::input
