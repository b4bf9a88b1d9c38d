// Parses conditions, and compares cells with their values.
#include "temporank/input/cells/row_filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/cells/numbers.hpp"

namespace temporank::input {
namespace {

std::optional<double> number_in(std::string_view text) {
  if (const std::optional<double> number = parse_real(text))
    return std::isnan(*number) ? std::nullopt : number;
  // This slower parser also takes a decimal comma.
  const std::optional<Time> exact = parse_decimal(text, one_second);
  return exact ? std::optional(static_cast<double>(*exact) / one_second) : std::nullopt;
}

/// A date such as 01/02/2024 has two readings, and gives nothing.
std::optional<Time> unambiguous_date(std::string_view text) {
  const Date date = parse_date(text);
  if (date.day_first && date.month_first && date.day_first != date.month_first) return {};
  return date.day_first ? date.day_first : date.month_first;
}

template <class Number>
int sign_of_difference(Number a, Number b) {
  return a < b ? -1 : (a > b ? 1 : 0);
}

}  // namespace

bool is_missing(std::string_view cell) {
  constexpr std::array<std::string_view, 9> words{"",    "na",   "n/a",  "#n/a", "nan",
                                                  "nat", "null", "none", "\\n"};
  return cell.empty() ||
         (cell.size() <= 4 && !is_digit(cell.back()) && std::ranges::count(words, lower_case(cell)) > 0);
}

Condition::Condition(const std::string& text, std::string_view setting) {
  std::size_t begin = text.find_first_of("=<>");
  if (begin == std::string::npos || trimmed(std::string_view(text).substr(0, begin)).empty())
    reject("{} '{}': write it like type=call or 'duration>=5', in quotes if it has < or >", option(setting),
           printable(text));
  const std::size_t end = begin + (text.substr(begin + 1, 1) == "=" ? 2 : 1);
  const bool negated = text[begin] == '=' && text[begin - 1] == '!';
  _if_less = negated || text[begin] == '<';
  _if_greater = negated || text[begin] == '>';
  _if_equal = !negated && text[end - 1] == '=';
  begin -= negated ? 1 : 0;
  _column = trimmed(std::string_view(text).substr(0, begin));
  _value = trimmed(std::string_view(text).substr(end));
  _is_ascii = is_ascii(_value);
  if (const std::optional<double> number = number_in(_value)) {
    _quantity = Quantity::number;
    _number = *number;
    _exact = parse_decimal(_value, one_second).value_or(0);
  } else if (const std::optional<Time> date = unambiguous_date(_value)) {
    _quantity = Quantity::date;
    _exact = *date;
  } else if (const std::optional<Time> clock = parse_time_of_day(_value)) {
    _quantity = Quantity::time_of_day;
    _exact = *clock;
  } else if (_if_less != _if_greater) {
    reject("{} '{}': only a number, a date such as 2024-03-01 or a time of day can be compared by < and >",
           option(setting), printable(text));
  }
}

std::optional<bool> Condition::holds(std::string_view cell) const {
  if (_if_less == _if_greater) return equals(cell) == _if_equal;
  const std::optional<int> order = compare(cell);
  if (!order) return is_missing(cell) ? std::optional(false) : std::nullopt;
  return *order < 0 ? _if_less : (*order > 0 ? _if_greater : _if_equal);
}

bool Condition::equals(std::string_view cell) const {
  if (cell == _value) return true;
  if (!_is_ascii) return as_utf8(cell) == _value;
  const bool has_point = _quantity == Quantity::number &&
                         (cell.find('.') != std::string_view::npos || _value.find('.') != std::string::npos);
  return has_point && compare(cell) == 0;
}

/// The sign of the cell minus the value.
std::optional<int> Condition::compare(std::string_view cell) const {
  if (_quantity != Quantity::number) {
    const std::optional<Time> time =
        _quantity == Quantity::date ? unambiguous_date(cell) : parse_time_of_day(cell);
    return time ? std::optional(sign_of_difference(*time, _exact)) : std::nullopt;
  }
  const std::optional<double> number = number_in(cell);
  if (!number) return {};
  // Long integers, such as times in nanoseconds, may differ although they round to the same double.
  return *number == _number && cell.size() > 15
             ? sign_of_difference(parse_decimal(cell, one_second).value_or(_exact), _exact)
             : sign_of_difference(*number, _number);
}

std::vector<std::string_view> items_in(std::string_view list, std::string_view separator) {
  const auto without = [](std::string_view text, std::string_view opening, std::string_view closing) {
    const std::size_t kind = text.size() < 2 ? std::string_view::npos : opening.find(text.front());
    return kind != std::string_view::npos && text.back() == closing[kind]
               ? trimmed(text.substr(1, text.size() - 2))
               : text;
  };
  std::vector<std::string_view> items;
  for (list = without(trimmed(list), "[({", "])}"); !list.empty();) {
    // An apostrophe is a quote only at the start of an item, and if it is closed.
    std::size_t end = list[0] == '"' || list[0] == '\'' ? list.find(list[0], 1) + 1 : 0;
    for (; end < list.size() && !list.substr(end).starts_with(separator); ++end) {
      if (list[end] == '<' && list.find('>', end) != std::string_view::npos) end = list.find('>', end);
    }
    const std::string_view item = without(trimmed(list.substr(0, end)), "\"'", "\"'");
    if (!item.empty()) items.push_back(item);
    list = trimmed(list.substr(std::min(list.size(), end + separator.size())));
  }
  return items;
}

ExcludedLabels::ExcludedLabels(const std::vector<std::string>& labels, std::string_view prefix) {
  for (std::size_t k = 0; k < labels.size(); ++k) {
    std::string_view label = trimmed(labels[k]);
    if (label.starts_with(prefix)) label.remove_prefix(prefix.size());
    if (label.empty()) continue;
    _indices.emplace(label, k);
    _possible.set(signature(label));
    // The file may have such a label in other bytes, until it is converted from Windows-1252.
    if (!is_ascii(label)) _possible.set();
  }
}

std::optional<std::size_t> ExcludedLabels::look_up(std::string_view label) const {
  const auto found = _indices.find(as_utf8(label));
  return found == _indices.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace temporank::input
