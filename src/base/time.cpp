// Parses and prints times and units, in integer arithmetic only.
//
// The conversions between days and months are those of the date library.
#include "temporank/base/time.hpp"

#include <date/date.h>
#include <fmt/format.h>

#include <array>
#include <charconv>
#include <utility>

#include "temporank/base/text.hpp"

namespace temporank {
inline namespace base {
namespace {

struct Unit {
  std::int64_t length;                    // in nanoseconds
  std::array<std::string_view, 4> names;  // The first is the one that is printed.
};
/// The longest unit comes first, which `span_text` relies on.
constexpr std::array<Unit, 8> units{{{7 * one_day, {"w", "wk", "week", "weeks"}},
                                     {one_day, {"d", "d", "day", "days"}},
                                     {3600 * one_second, {"h", "hr", "hour", "hours"}},
                                     {60 * one_second, {"min", "mins", "minute", "minutes"}},
                                     {one_second, {"s", "sec", "second", "seconds"}},
                                     {1'000'000, {"ms", "msec", "millisecond", "milliseconds"}},
                                     {1000, {"us", "µs", "microsecond", "microseconds"}},
                                     {1, {"ns", "nsec", "nanosecond", "nanoseconds"}}}};

/// Removes any sign from the front of `text`, and returns true if it was a minus.
bool take_sign(std::string_view& text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  return negative;
}

std::optional<int> parse_exponent(std::string_view text) {
  const bool negative = take_sign(text);
  if (text.empty() || text.size() > 3) return {};
  int exponent = 0;
  for (const char c : text) {
    if (!is_digit(c)) return {};
    exponent = 10 * exponent + (c - '0');
  }
  return negative ? -exponent : exponent;
}

/// Parses H:MM:SS. A text with one colon is refused, because 3:15 may start with hours or with minutes.
std::optional<Time> parse_clock_span(std::string_view text) {
  const std::size_t first = text.find(':');
  const std::size_t last = text.rfind(':');
  if (first == last || text.starts_with('-')) return {};
  const auto hours = parse_decimal(text.substr(0, first), 3600 * one_second);
  const auto minutes = parse_decimal(text.substr(first + 1, last - first - 1), 60 * one_second);
  const auto seconds = parse_decimal(text.substr(last + 1), one_second);
  if (!hours || !minutes || !seconds || *minutes < 0 || *seconds < 0) return {};
  return *hours + *minutes + *seconds;
}

}  // namespace

std::optional<std::int64_t> parse_unit(std::string_view name) {
  const std::string lower = lower_case(name);
  for (const Unit& unit : units) {
    for (const std::string_view known : unit.names) {
      if (lower == known) return unit.length;
    }
  }
  return {};
}

std::string unit_name(std::int64_t unit) {
  for (const Unit& known : units) {
    if (known.length == unit) return std::string(known.names[0]);
  }
  return span_text(unit);
}

std::optional<Time> parse_decimal(std::string_view text, std::int64_t unit) {
  // The result is value * unit * 10^exponent. Moving the unit's factors of ten into the exponent leaves at
  // most 6048, for a week, so that the product with `value` cannot overflow.
  int exponent = 0;
  for (; unit % 10 == 0; unit /= 10) ++exponent;
  const bool negative = take_sign(text);
  Time value = 0;
  bool point = false;
  bool digits = false;
  std::size_t k = 0;
  for (; k < text.size(); ++k) {
    if (is_digit(text[k])) {
      digits = true;
      // Digits that no longer fit are dropped, and only their place value is kept.
      const bool room = value < time_limit / 8;
      if (room) value = 10 * value + (text[k] - '0');
      exponent += (room ? 0 : 1) - (point ? 1 : 0);
    } else if ((text[k] == '.' || text[k] == ',') && !point) {
      point = true;
    } else {
      break;
    }
  }
  if (!digits) return {};
  if (k < text.size()) {
    const auto written = text[k] == 'e' || text[k] == 'E' ? parse_exponent(text.substr(k + 1)) : std::nullopt;
    if (!written) return {};
    exponent += *written;
  }
  value *= unit;
  for (; exponent > 0 && value != 0 && value < time_limit; --exponent) value *= 10;
  if (exponent < -37) return 0;  // Any value rounds to zero, and the divisor could overflow.
  if (exponent < 0) {
    Time divisor = 1;
    for (; exponent < 0; ++exponent) divisor *= 10;
    value = (value + divisor / 2) / divisor;
  }
  if (value >= time_limit) return {};
  return negative ? -value : value;
}

std::optional<Time> parse_span(std::string_view text, std::int64_t unit) {
  if (const auto bare = parse_decimal(text, unit)) return bare;
  if (text.find(':') != std::string_view::npos) return parse_clock_span(text);
  const std::size_t split = text.find_last_of("0123456789.") + 1;
  const auto own = parse_unit(trimmed(text.substr(split)));
  return own ? parse_decimal(text.substr(0, split), *own) : std::nullopt;
}

std::string decimal_text(Time time, std::int64_t unit) {
  const Time size = time < 0 ? -time : time;
  std::string text = fmt::format("{}{}", time < 0 ? "-" : "", size / unit);
  Time rest = size % unit;
  if (rest != 0) text += '.';
  // Sixteen decimals resolve a nanosecond even in the longest unit, a week.
  for (int digit = 0; rest != 0 && digit < 16; ++digit, rest %= unit) {
    rest *= 10;
    text += static_cast<char>('0' + rest / unit);
  }
  return text;
}

std::string time_text(Time time, const Clock& clock) {
  const Time days = floor_divide(time, one_day);
  // These limits keep the year positive and within four digits.
  if (!clock.dates || days < -700'000 || days > 2'900'000) return decimal_text(time, clock.unit);
  const date::year_month_day civil{date::sys_days{date::days{static_cast<int>(days)}}};
  const auto rest = static_cast<std::int64_t>(time - days * one_day);
  const std::int64_t seconds = rest / one_second;
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}{}Z", static_cast<int>(civil.year()),
                     static_cast<unsigned>(civil.month()), static_cast<unsigned>(civil.day()), seconds / 3600,
                     seconds / 60 % 60, seconds % 60, decimal_text(rest % one_second, one_second).substr(1));
}

std::string span_text(Time span) {
  for (const Unit& unit : units) {
    const bool fits = span % unit.length == 0 || (unit.length == one_second && span > one_second);
    if (fits && span != 0) return decimal_text(span, unit.length) + std::string(unit.names[0]);
  }
  return "0s";
}

Time floor_divide(Time a, Time b) {
  // The usual case avoids 128-bit division, which is slow.
  if (a >= 0 && a <= INT64_MAX && b <= INT64_MAX) {
    return static_cast<std::int64_t>(a) / static_cast<std::int64_t>(b);
  }
  return a / b - (a % b < 0 ? 1 : 0);
}

Time common_divisor(Time a, Time b) {
  while (b != 0) a = std::exchange(b, a % b);
  return a < 0 ? -a : a;
}

std::string CalendarSpan::text() const {
  return in_years ? fmt::format("{}y", months / 12) : fmt::format("{}mo", months);
}

std::optional<CalendarSpan> parse_calendar_span(std::string_view text) {
  std::int64_t count = 0;
  const char* const end = text.data() + text.size();
  const std::string_view unit = trimmed({std::from_chars(text.data(), end, count).ptr, end});
  const bool years = unit == "y" || unit == "year" || unit == "years";
  if (!(years || unit == "mo" || unit == "month" || unit == "months") || count < 1 ||
      count > (years ? 1000 : 12'000))
    return {};
  return CalendarSpan{years ? 12 * count : count, years};
}

std::int64_t month_of(Time time) {
  const date::year_month_day civil{date::sys_days{date::days{static_cast<int>(floor_divide(time, one_day))}}};
  return (date::year_month{civil.year(), civil.month()} - date::year{1970} / date::January).count();
}

Time month_start(std::int64_t month) {
  const date::year_month civil = date::year{1970} / date::January + date::months{static_cast<int>(month)};
  return Time{date::sys_days{civil / 1}.time_since_epoch().count()} * one_day;
}

}  // namespace base
}  // namespace temporank
