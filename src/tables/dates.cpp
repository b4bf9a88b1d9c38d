#include "temporank/tables/dates.hpp"

#include <date/date.h>

#include <array>
#include <ctime>

#include "temporank/base/error.hpp"
#include "temporank/tables/fields.hpp"

namespace temporank::tables {
namespace {

constexpr std::array<std::string_view, 12> month_names{"january",   "february", "march",    "april",
                                                       "may",       "june",     "july",     "august",
                                                       "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> weekday_names{"monday", "tuesday",  "wednesday", "thursday",
                                                        "friday", "saturday", "sunday"};
/// Only abbreviations with one meaning; CST, IST and BST have several.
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

/// From 1; 0 if `word` does not start one of `names` with three letters or more.
template <class Names>
int find_name(const Names& names, std::string_view word) {
  for (std::size_t k = 0; k < names.size() && word.size() >= 3; ++k) {
    if (names[k].starts_with(word)) return static_cast<int>(k) + 1;
  }
  return 0;
}

std::optional<Time> midnight(int year, int month, int day_of_month) {
  if (month < 1 || month > 12 || day_of_month < 1 || day_of_month > 31) return {};
  const date::year_month_day civil{date::year{year}, date::month{static_cast<unsigned>(month)},
                                   date::day{static_cast<unsigned>(day_of_month)}};
  if (!civil.ok()) return {};
  return Time{date::sys_days{civil}.time_since_epoch().count()} * day;
}

/// Takes a date apart, in any order of date, time of day and zone.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : _text(text) {
    while (_good && _at < _text.size()) {
      const char c = peek();
      if (is_digit(c)) {
        take_number();
      } else if (is_letter(c)) {
        take_word();
      } else if ((c == '+' || c == '-') && _clock && !_offset && (_count == 0 || _count >= 2)) {
        take_offset();
      } else if (_text.substr(_at, 3) == "\u202F" || _text.substr(_at, 2) == "\u00A0") {
        _at += c == '\xC2' ? 2 : 3;  // the spaces that spreadsheets put before PM
      } else {
        _good = std::string_view(" \t-/.,:_").find(c) != std::string_view::npos && _at > 0;
        ++_at;
      }
    }
  }

  std::optional<Time> time_of_day() const {
    return _good && _count == 0 && _month == 0 ? _clock : std::nullopt;
  }

  Date date() const {
    if (!_good) return {};
    const auto& [a, b, c] = _numbers;
    if (_month != 0 && _count == 2) {
      return same(a.digits == 4 ? at(a, _month, b) : at(b, _month, a));
    }
    if (_month != 0 || _count != 3 || b.digits > 2) return {};
    if (a.digits == 4) return same(at(a, b.value, c));
    if (a.digits > 2) return {};
    return {at(c, b.value, a), at(c, a.value, b)};
  }

 private:
  struct Number {
    int value = 0;
    int digits = 0;
  };

  static Date same(std::optional<Time> time) { return {time, time}; }
  char peek(std::size_t ahead = 0) const { return _at + ahead < _text.size() ? _text[_at + ahead] : '\0'; }

  Number digits(int most) {
    Number number;
    for (; number.digits < most && is_digit(peek()); ++_at, ++number.digits) {
      number.value = 10 * number.value + (peek() - '0');
    }
    return number;
  }

  std::optional<Time> at(Number year, int month, Number day_of_month) const {
    if ((year.digits != 2 && year.digits != 4) || day_of_month.digits > 2) return {};
    const int century = year.digits == 4 ? 0 : (year.value < 69 ? 2000 : 1900);
    const auto start = midnight(century + year.value, month, day_of_month.value);
    if (!start) return {};
    return *start + _clock.value_or(0) - Time{_offset.value_or(0) + _zone} * 60 * second;
  }

  void take_number() {
    const Number number = digits(8);
    if (number.digits == 8 && _count == 0 && (peek() == 'T' || peek() == ' ')) {  // 20200228T101500
      _numbers = {{{number.value / 10000, 4}, {number.value / 100 % 100, 2}, {number.value % 100, 2}}};
      _count = 3;
      ++_at;
      take_clock(digits(2), ':');
    } else if (number.digits <= 2 && (peek() == ':' || has_dotted_clock())) {
      take_clock(number, peek());
    } else {
      _good = _count < 3 && number.digits <= 4;
      if (_good) _numbers[_count++] = number;
    }
  }

  /// Databases write 21.35.00.000000 after the date. With a shorter fraction it may be an IP address.
  bool has_dotted_clock() const {
    return _count + (_month != 0 ? 1 : 0) == 3 && peek() == '.' && peek(3) == '.' &&
           (peek(6) != '.' || (is_digit(peek(9)) && is_digit(peek(10))));
  }

  void take_clock(Number hours, char mark) {
    const bool marked = peek() == mark;
    _at += marked ? 1 : 0;
    const Number minutes = digits(2);
    Number seconds{0, 2};
    std::int64_t fraction = 0;
    if (marked ? peek() == mark : is_digit(peek())) {
      _at += marked ? 1 : 0;
      seconds = digits(2);
      if ((peek() == '.' || peek() == ',') && is_digit(peek(1))) {
        const std::size_t begin = _at++;
        while (is_digit(peek())) ++_at;
        fraction =
            static_cast<std::int64_t>(parse_decimal(_text.substr(begin, _at - begin), second).value_or(0));
      }
    }
    const std::int64_t time = ((hours.value * 60 + minutes.value) * 60 + seconds.value) * second + fraction;
    _good = !_clock && hours.digits > 0 && minutes.digits == 2 && seconds.digits == 2 && minutes.value < 60 &&
            seconds.value <= 60 && (hours.value < 24 || time == day) && !is_digit(peek());
    _clock = time;
  }

  void take_offset() {
    const int sign = peek() == '-' ? -1 : 1;
    ++_at;
    const Number hours = digits(2);
    _at += peek() == ':' ? 1 : 0;
    const Number minutes = digits(2);
    _good = hours.digits == 2 && minutes.digits != 1 && hours.value <= 18 && minutes.value < 60 &&
            _zone == 0 && !is_digit(peek());
    _offset = sign * (hours.value * 60 + minutes.value);
  }

  void take_word() {
    const bool after_digit = _at > 0 && is_digit(_text[_at - 1]);
    if (peek() == 'T' && after_digit && is_digit(peek(1))) {
      ++_at;
      return;
    }
    const std::size_t begin = _at;
    while (is_letter(peek())) ++_at;
    std::string word = lower_case(_text.substr(begin, _at - begin));
    if ((word == "a" || word == "p") && lower_case(_text.substr(_at, 3)) == ".m.") {
      word += 'm';
      _at += 3;
    }
    if (word == "am" || word == "pm") {
      constexpr Time half_day = day / 2;
      _good = _clock && *_clock < half_day + 3600 * second && !_half_day;
      _clock = _clock.value_or(0) % half_day + (word == "pm" ? half_day : 0);
      _half_day = true;
    } else if (const int month = find_name(month_names, word)) {
      _good = _month == 0;
      _month = month;
    } else {
      _good = take_zone(word) || find_name(weekday_names, word) != 0 || word == "at" ||
              (after_digit && (word == "st" || word == "nd" || word == "rd" || word == "th"));
    }
  }

  bool take_zone(std::string_view word) {
    for (const auto& [name, hours] : zone_hours) {
      if (word != name || !_clock) continue;
      if (!_offset) _zone = 60 * hours;
      return true;
    }
    return false;
  }

  std::string_view _text;
  std::size_t _at = 0;
  bool _good = true;
  std::array<Number, 3> _numbers{};
  std::size_t _count = 0;
  int _month = 0;
  std::optional<Time> _clock;
  bool _half_day = false;
  std::optional<int> _offset;  // minutes east of Greenwich
  int _zone = 0;
};

}  // namespace

Date parse_date(std::string_view text) {
  return Scanner(text).date();
}

std::optional<Time> parse_time_of_day(std::string_view text) {
  return Scanner(text).time_of_day();
}

std::optional<Time> parse_date(std::string_view text, const std::string& format) {
  std::string rest(text);
  std::string pattern = format;
  std::tm parts{};
  Time fraction = 0;
  if (const std::size_t mark = pattern.find("%f"); mark != std::string::npos) {  // strptime lacks it
    const char* found = strptime(rest.c_str(), pattern.substr(0, mark).c_str(), &parts);
    if (found == nullptr) return {};
    const auto begin = static_cast<std::size_t>(found - rest.c_str());
    const std::size_t count = std::min(rest.find_first_not_of("0123456789", begin), rest.size()) - begin;
    fraction = parse_decimal("0." + rest.substr(begin, count), second).value_or(0);
    rest.erase(begin, count);
    pattern.erase(mark, 2);
  }
  parts = {};
  parts.tm_year = 72;  // a leap year, for formats without one
  parts.tm_mday = 1;
  const char* end = strptime(rest.c_str(), pattern.c_str(), &parts);
  if (end != rest.c_str() + rest.size()) return {};
  const auto start = midnight(parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday);
  if (!start) return {};
  return *start + Time{(parts.tm_hour * 60 + parts.tm_min) * 60 + parts.tm_sec - parts.tm_gmtoff} * second +
         fraction;
}

Time parse_moment(std::string_view option, std::string_view text, const Clock& clock) {
  // Beside dates, a short number is no epoch: 20200228 is a day, and 2020 a mistake.
  if (const auto number = parse_decimal(text, clock.unit); number && (!clock.dates || text.size() > 8))
    return *number;
  if (const auto compact = text.size() == 8 ? parse_date(text, "%Y%m%d") : std::nullopt) return *compact;
  const Date date = parse_date(text);
  if (!date.valid() || (date.day_first && date.month_first && date.day_first != date.month_first)) {
    reject("{} '{}' is no unambiguous time; write it like {}", option, printable(text),
           clock.dates ? "2024-03-01 or 2024-03-01T09:30:00Z" : "the numbers in the time column");
  }
  return date.day_first ? *date.day_first : date.month_first.value_or(0);
}

}  // namespace temporank::tables
