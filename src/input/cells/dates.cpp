// Dates without a given format are read by a scanner that collects their parts in one sweep, and then decides
// what the numbers mean. The calendar arithmetic is that of the `date` library.
#include "temporank/input/cells/dates.hpp"

#include <date/date.h>

#include <algorithm>
#include <array>
#include <ctime>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"

namespace temporank::input {
namespace {

constexpr std::array<std::string_view, 12> month_names{"january",   "february", "march",    "april",
                                                       "may",       "june",     "july",     "august",
                                                       "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> weekday_names{"monday", "tuesday",  "wednesday", "thursday",
                                                        "friday", "saturday", "sunday"};
/// Zones and their hours east of Greenwich. Abbreviations with several meanings, such as CST, IST and BST,
/// are left out.
constexpr std::array<std::pair<std::string_view, int>, 14> zone_hours{{{"z", 0},
                                                                       {"ut", 0},
                                                                       {"utc", 0},
                                                                       {"gmt", 0},
                                                                       {"est", -5},
                                                                       {"edt", -4},
                                                                       {"mst", -7},
                                                                       {"mdt", -6},
                                                                       {"pst", -8},
                                                                       {"pdt", -7},
                                                                       {"cet", 1},
                                                                       {"cest", 2},
                                                                       {"eet", 2},
                                                                       {"eest", 3}}};

bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// Returns the position, from 1, of the name that starts with `word`. Returns 0 if there is none, or if
/// `word` has fewer than three letters.
template <class Names>
int find_name(const Names& names, std::string_view word) {
  for (std::size_t k = 0; k < names.size() && word.size() >= 3; ++k) {
    if (names[k].starts_with(word)) return static_cast<int>(k) + 1;
  }
  return 0;
}

/// The start of that day in UTC, or nothing if the calendar has no such day.
std::optional<Time> midnight(int year, int month, int day_of_month) {
  if (month < 1 || month > 12 || day_of_month < 1 || day_of_month > 31) return {};
  const date::year_month_day civil{date::year{year}, date::month{static_cast<unsigned>(month)},
                                   date::day{static_cast<unsigned>(day_of_month)}};
  if (!civil.ok()) return {};
  return Time{date::sys_days{civil}.time_since_epoch().count()} * one_day;
}

/// Takes a date apart. The constructor collects up to three numbers, a month's name, a time of day, and a
/// zone or offset after that. The time of day may come before, inside or after the date.
class DateScanner {
 public:
  explicit DateScanner(std::string_view text) : _text(text) {
    while (_valid && _position < _text.size()) {
      const char c = peek();
      if (is_digit(c)) {
        take_number();
      } else if (is_letter(c)) {
        take_word();
      } else if ((c == '+' || c == '-') && _time_of_day && !_offset &&
                 (_number_count != 1 || (_month != 0 && is_blank(_text[_position - 1])))) {
        // A sign after the time of day starts an offset, unless it joins the first number of a date to the
        // next.
        take_offset();
      } else if (c == '(' && _offset && _text.ends_with(')')) {
        _position = _text.size();  // Mail and JavaScript repeat the zone so, by its name.
      } else if (_text.substr(_position, 3) == "\u202F" || _text.substr(_position, 2) == "\u00A0") {
        _position += c == '\xC2' ? 2 : 3;  // Spreadsheets put these no-break spaces before PM.
      } else {
        _valid = std::string_view(" \t-/.,:_").find(c) != std::string_view::npos && _position > 0;
        ++_position;
      }
    }
  }

  /// The time of day, if the text had one and no part of a date.
  std::optional<Time> time_of_day() const {
    return _valid && _number_count == 0 && _month == 0 ? _time_of_day : std::nullopt;
  }

  /// Decides which numbers are the year, month and day. The year comes last, unless the first has four
  /// digits.
  Date date() const {
    if (!_valid) return {};
    const auto& [a, b, c] = _numbers;
    if (_month != 0 && _number_count == 2) {
      return same(a.digits == 4 ? to_time(a, _month, b) : to_time(b, _month, a));
    }
    if (_month != 0 || _number_count != 3 || b.digits > 2) return {};
    if (a.digits == 4) return same(to_time(a, b.value, c));
    if (a.digits > 2) return {};
    return {to_time(c, b.value, a), to_time(c, a.value, b), to_time(a, b.value, c), {a.value, c.value}};
  }

 private:
  struct Number {
    int value = 0;
    int digits = 0;
  };

  static Date same(std::optional<Time> time) { return {time, time}; }
  char peek(std::size_t ahead = 0) const {
    return _position + ahead < _text.size() ? _text[_position + ahead] : '\0';
  }

  /// Consumes up to `most` digits.
  Number take_digits(int most) {
    Number number;
    for (; number.digits < most && is_digit(peek()); ++_position, ++number.digits) {
      number.value = 10 * number.value + (peek() - '0');
    }
    return number;
  }

  /// Combines a day with the time of day and the zone. Two-digit years are from 1969 to 2068, as in strptime.
  std::optional<Time> to_time(Number year, int month, Number day_of_month) const {
    if ((year.digits != 2 && year.digits != 4) || day_of_month.digits > 2) return {};
    const int century = year.digits == 4 ? 0 : (year.value < 69 ? 2000 : 1900);
    const auto start = midnight(century + year.value, month, day_of_month.value);
    if (!start) return {};
    return *start + _time_of_day.value_or(0) - Time{_offset.value_or(0) + _zone} * 60 * one_second;
  }

  /// Consumes a compact date with its time, a time of day, or one number of a date.
  void take_number() {
    const Number number = take_digits(8);
    if (number.digits == 8 && _number_count == 0 &&
        (peek() == 'T' || peek() == ' ')) {  // as in 20200228T101500
      _numbers = {{{number.value / 10000, 4}, {number.value / 100 % 100, 2}, {number.value % 100, 2}}};
      _number_count = 3;
      ++_position;
      take_time_of_day(take_digits(2), ':');
    } else if (number.digits <= 2 && (peek() == ':' || has_dotted_time())) {
      take_time_of_day(number, peek());
    } else {
      _valid = _number_count < 3 && number.digits <= 4;
      if (_valid) _numbers[_number_count++] = number;
    }
  }

  /// True if the hours that were just read start a time such as 21.35.00.000000, which databases write after
  /// the date. Any fraction must have four digits or more, because the text could otherwise be an IP address.
  bool has_dotted_time() const {
    return _number_count + (_month != 0 ? 1 : 0) == 3 && peek() == '.' && peek(3) == '.' &&
           (peek(6) != '.' || (is_digit(peek(9)) && is_digit(peek(10))));
  }

  /// Consumes the minutes, and any seconds and fraction, that follow `hours`. They are divided by `mark` or
  /// by nothing. A leap second and 24:00 are allowed.
  void take_time_of_day(Number hours, char mark) {
    const bool marked = peek() == mark;
    _position += marked ? 1 : 0;
    const Number minutes = take_digits(2);
    Number seconds{0, 2};
    std::int64_t fraction = 0;
    if (marked ? peek() == mark : is_digit(peek())) {
      _position += marked ? 1 : 0;
      seconds = take_digits(2);
      if ((peek() == '.' || peek() == ',') && is_digit(peek(1))) {
        const std::size_t begin = _position++;
        while (is_digit(peek())) ++_position;
        fraction = static_cast<std::int64_t>(
            parse_decimal(_text.substr(begin, _position - begin), one_second).value_or(0));
      }
    }
    const std::int64_t time =
        ((hours.value * 60 + minutes.value) * 60 + seconds.value) * one_second + fraction;
    _valid = !_time_of_day && hours.digits > 0 && minutes.digits == 2 && seconds.digits == 2 &&
             minutes.value < 60 && seconds.value <= 60 && (hours.value < 24 || time == one_day) &&
             !is_digit(peek());
    _time_of_day = time;
  }

  /// Consumes an offset from UTC, such as +02, +0200 or +02:00.
  void take_offset() {
    const int sign = peek() == '-' ? -1 : 1;
    ++_position;
    const Number hours = take_digits(2);
    _position += peek() == ':' ? 1 : 0;
    const Number minutes = take_digits(2);
    _valid = hours.digits == 2 && minutes.digits != 1 && hours.value <= 18 && minutes.value < 60 &&
             _zone == 0 && !is_digit(peek());
    _offset = sign * (hours.value * 60 + minutes.value);
  }

  /// Consumes the T of ISO 8601, AM or PM, a month or a zone. Weekdays, "at" and endings such as "th" are
  /// skipped.
  void take_word() {
    const bool after_digit = _position > 0 && is_digit(_text[_position - 1]);
    if (peek() == 'T' && after_digit && is_digit(peek(1))) {
      ++_position;
      return;
    }
    const std::size_t begin = _position;
    while (is_letter(peek())) ++_position;
    std::string word = lower_case(_text.substr(begin, _position - begin));
    if ((word == "a" || word == "p") && lower_case(_text.substr(_position, 3)) == ".m.") {
      word += 'm';
      _position += 3;
    }
    if (word == "am" || word == "pm") {
      constexpr Time half_day = one_day / 2;
      _valid = _time_of_day && *_time_of_day < half_day + 3600 * one_second && !_has_am_or_pm;
      _time_of_day = _time_of_day.value_or(0) % half_day + (word == "pm" ? half_day : 0);
      _has_am_or_pm = true;
    } else if (const int month = find_name(month_names, word)) {
      _valid = _month == 0;
      _month = month;
    } else {
      _valid = take_zone(word) || find_name(weekday_names, word) != 0 || word == "at" ||
               (after_digit && (word == "st" || word == "nd" || word == "rd" || word == "th"));
    }
  }

  /// Returns true if `word` is a zone that follows the time of day. After an offset, any short word is taken
  /// for its name.
  bool take_zone(std::string_view word) {
    if (_offset) return word.size() <= 5;
    for (const auto& [name, hours] : zone_hours) {
      if (word != name || !_time_of_day) continue;
      _zone = 60 * hours;
      return true;
    }
    return false;
  }

  std::string_view _text;
  std::size_t _position = 0;
  bool _valid = true;                // false once the text cannot be a date or a time of day
  std::array<Number, 3> _numbers{};  // the numbers of the date, in the order of the text
  std::size_t _number_count = 0;
  int _month = 0;  // from 1 if the month was named, and otherwise 0
  std::optional<Time> _time_of_day;
  bool _has_am_or_pm = false;
  std::optional<int> _offset;  // a numeric offset, in minutes east of Greenwich
  int _zone = 0;               // the offset of a named zone, likewise
};

}  // namespace

Date parse_date(std::string_view text) {
  return DateScanner(text).date();
}

std::optional<Time> parse_iso_day(std::string_view text) {
  int digits = 0;
  for (const std::size_t k : {0U, 1U, 2U, 3U, 5U, 6U, 8U, 9U}) {
    if (!is_digit(text[k])) return {};
    digits = 10 * digits + (text[k] - '0');
  }
  return midnight(digits / 10000, digits / 100 % 100, digits % 100);
}

std::optional<Time> parse_time_of_day(std::string_view text) {
  return DateScanner(text).time_of_day();
}

std::optional<Time> parse_date(std::string_view text, const std::string& format) {
  if (format == "dmy" || format == "mdy" || format == "ymd") {
    const Date date = parse_date(text);
    if (format == "ymd") return date.outer_numbers == std::array{0, 0} ? date.day_first : date.year_first;
    return format == "dmy" ? date.day_first : date.month_first;
  }
  std::string rest(text);
  std::string pattern = format;
  std::tm parts{};
  Time fraction = 0;
  // strptime has no %f. So the text is parsed up to that point to find the digits, and both are then cut out.
  if (const std::size_t mark = pattern.find("%f"); mark != std::string::npos) {
    const char* found = strptime(rest.c_str(), pattern.substr(0, mark).c_str(), &parts);
    if (found == nullptr) return {};
    const auto begin = static_cast<std::size_t>(found - rest.c_str());
    const std::size_t count = std::min(rest.find_first_not_of("0123456789", begin), rest.size()) - begin;
    fraction = parse_decimal("0." + rest.substr(begin, count), one_second).value_or(0);
    rest.erase(begin, count);
    pattern.erase(mark, 2);
  }
  parts = {};
  parts.tm_year = 72;  // A format without a year gets 1972, a leap year, so that 29 February exists.
  parts.tm_mday = 1;
  const char* end = strptime(rest.c_str(), pattern.c_str(), &parts);
  if (end != rest.c_str() + rest.size()) return {};
  const auto start = midnight(parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday);
  if (!start) return {};
  return *start +
         Time{(parts.tm_hour * 60 + parts.tm_min) * 60 + parts.tm_sec - parts.tm_gmtoff} * one_second +
         fraction;
}

std::string format_for(const std::vector<std::string>& cells) {
  // strptime also takes fewer digits than a field has, so a format for digits alone comes with their number.
  constexpr std::array<std::pair<const char*, std::size_t>, 19> formats{{{"%Y%m%d%H", 10},
                                                                         {"%y%m%d%H%M%S", 12},
                                                                         {"%y%m%d%H%M", 10},
                                                                         {"%Y%m", 6},
                                                                         {"%y%m%d", 6},
                                                                         {"%d%m%Y", 8},
                                                                         {"%m%d%Y", 8},
                                                                         {"%d%m%Y%H%M%S", 14},
                                                                         {"%d%m%y%H%M%S", 12},
                                                                         {"%Y%m%d%H%M%S%f", 17},
                                                                         {"ymd", 0},
                                                                         {"%Y-%m", 0},
                                                                         {"%Y/%m", 0},
                                                                         {"%m/%Y", 0},
                                                                         {"%b %Y", 0},
                                                                         {"%b %d %H:%M:%S", 0},
                                                                         {"%Y%m%d_%H%M%S", 0},
                                                                         {"%Y%m%d-%H%M%S", 0},
                                                                         {"%Y-%m-%d %H", 0}}};
  for (const auto& one : formats) {
    const auto fits = [&](const std::string& cell) {
      if (std::ranges::all_of(cell, is_digit) ? cell.size() != one.second : one.second != 0) return false;
      const std::optional<Time> time = parse_date(cell, one.first);
      return time && *time >= month_start(-70 * 12) && *time < month_start(100 * 12);  // 1900 to 2069
    };
    if (!cells.empty() && std::ranges::all_of(cells, fits)) return one.first;
  }
  return {};
}

Time parse_moment(std::string_view setting, std::string_view text, const Clock& clock) {
  // If the input has dates, a short number is not taken for a Unix time: 20200228 is a day, and 2020 a
  // mistake.
  if (const auto number = parse_decimal(text, clock.unit); number && (!clock.dates || text.size() > 8))
    return *number;
  if (const auto compact = text.size() == 8 ? parse_date(text, "%Y%m%d") : std::nullopt) return *compact;
  const Date date = parse_date(text);
  if (!date.valid() || (date.day_first && date.month_first && date.day_first != date.month_first)) {
    reject("{} '{}' is no unambiguous time; write it like {}", setting, printable(text),
           clock.dates ? "2024-03-01 or 2024-03-01T09:30:00Z" : "the numbers in the time column");
  }
  return date.day_first ? *date.day_first : date.month_first.value_or(0);
}

}  // namespace temporank::input
