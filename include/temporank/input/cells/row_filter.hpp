// The conditions of --where and the labels of --exclude, which drop rows while they are read.
//
// A condition compares one cell with a fixed value. `=` and `!=` compare text, except that 1 equals 1.0. The
// other comparisons take numbers, dates or times of day, and do not hold for a missing value. Nothing here is
// collective.
#pragma once

#include <bitset>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "temporank/base/time.hpp"

namespace temporank::input {

/// Whether a cell is empty, or has one of the usual words for a missing value, such as NA.
bool is_missing(std::string_view cell);

class Condition {
 public:
  /// Parses a value of the option `setting`, such as "rssi>=-75", or throws a `Failure`.
  explicit Condition(const std::string& text, std::string_view setting = "where");

  /// The column's name or position, as the user gave it.
  const std::string& column() const { return _column; }
  /// Returns nothing if the cell cannot be compared with the value.
  std::optional<bool> holds(std::string_view cell) const;
  /// The fields that hold the column, which are several for a date with blanks in it.
  std::vector<std::size_t> fields;

 private:
  enum class Quantity { text, number, date, time_of_day };

  bool equals(std::string_view cell) const;
  std::optional<int> compare(std::string_view cell) const;

  std::string _column;
  std::string _value;
  // Which outcomes of the comparison of a cell with the value meet the condition.
  bool _if_less = false;
  bool _if_equal = false;
  bool _if_greater = false;
  Quantity _quantity = Quantity::text;
  double _number = 0;
  Time _exact = 0;  // the value, in units of 1e-9 if it is a number
  bool _is_ascii = true;
};

/// Returns the items of a list such as `a, b` or `['a', 'b']`, without blanks and without the brackets and
/// quotes around them. A separator within quotes or angle brackets is part of its item.
std::vector<std::string_view> items_in(std::string_view list, std::string_view separator);

/// The word with which --bipartite has started a label, or else nothing.
inline std::string_view side_of(std::string_view label) {
  return label.starts_with("left:") ? "left:" : (label.starts_with("right:") ? "right:" : "");
}

/// The labels of --exclude, for one end of the rows.
class ExcludedLabels {
 public:
  /// `prefix` is the one that labels at this end will get, if any. A label may be given with or without it.
  ExcludedLabels(const std::vector<std::string>& labels, std::string_view prefix);

  /// The index in `labels` of this label, which must not be empty, if it is among them.
  std::optional<std::size_t> find(std::string_view label) const {
    return _possible[signature(label)] ? look_up(label) : std::nullopt;
  }
  /// The same for a node's label, which may be empty, and may have been given without its `side_of`.
  std::optional<std::size_t> find_node(std::string_view label) const {
    const std::string_view rest = label.substr(side_of(label).size());
    if (rest.empty()) return {};
    const std::optional<std::size_t> whole = find(label);
    return whole || rest.size() == label.size() ? whole : find(rest);
  }

 private:
  static std::size_t signature(std::string_view label) {
    return (label.size() * 131 + static_cast<unsigned char>(label.back()) * std::size_t{17} +
            static_cast<unsigned char>(label[label.size() / 2])) %
           4096;
  }
  std::optional<std::size_t> look_up(std::string_view label) const;

  std::bitset<4096>
      _possible;  // the signatures of the labels, by which most others are passed without a look-up
  std::unordered_map<std::string, std::size_t> _indices;
};

}  // namespace temporank::input
