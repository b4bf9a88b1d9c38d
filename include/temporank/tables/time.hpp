// Exact times: whole nanoseconds in 128 bits, so that window edges never round.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace temporank::tables {

__extension__ using Time = __int128;

constexpr std::int64_t second = 1'000'000'000;
constexpr std::int64_t day = 86'400 * second;
/// Far beyond any data, and far from overflow.
constexpr Time time_limit = Time{1} << 110U;

/// How the input wrote its times, so that options are read, and results shown, the same way.
struct Clock {
  std::int64_t unit = second;  // of bare numbers
  bool dates = false;
};

/// Nanoseconds in `ns`, `us`, `ms`, `s`, `min`, `h`, `d`, `w` or their long names.
std::optional<std::int64_t> parse_unit(std::string_view name);
std::string unit_name(std::int64_t unit);

/// A decimal number of `unit`s, with a point or a comma and any exponent, to the nearest nanosecond.
std::optional<Time> parse_decimal(std::string_view text, std::int64_t unit);
/// A length of time: a number of `unit`s, a number with its own unit, or H:MM:SS.
std::optional<Time> parse_span(std::string_view text, std::int64_t unit);

/// An exact decimal number of `unit`s.
std::string decimal_text(Time time, std::int64_t unit);
/// An ISO 8601 date in UTC, or a number in the input's unit.
std::string time_text(Time time, const Clock& clock);
/// "90s", "5min", "2d": the largest unit that divides `span`.
std::string span_text(Time span);

Time floor_divide(Time a, Time b);
Time common_divisor(Time a, Time b);

}  // namespace temporank::tables
