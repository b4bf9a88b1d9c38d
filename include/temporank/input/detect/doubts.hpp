// Checks the columns that were detected against the values of the sample.
//
// A name or a position is only a guess. If another reading is plausible too, the input is refused, with the
// options for each reading. If the guess is weak but has no rival, it draws a warning. Clear names win unless
// the values contradict them. A column that the user named is not doubted. The checks are heuristics, and
// they lean toward refusal, which costs the user one option, whereas a misreading gives a wrong ranking.
#pragma once

#include <cmath>
#include <unordered_map>

#include "temporank/input/detect/column_choice.hpp"

namespace temporank::input {

/// Fewer rows than this can show any pattern by accident.
constexpr std::size_t enough_rows = 20;

/// Statistics of the sampled columns, by which a choice of columns is checked.
///
/// Two node columns draw on one set of labels, yet hardly ever have the same label in one row. Other columns
/// that share values, such as two codes or two counts, agree as often as chance has it. A time column is
/// usually sorted, or has dates. The sample has at most 2,000 rows, so in a large network few labels recur,
/// and columns are then compared by the form of their labels.
class Evidence {
 public:
  /// Keeps a reference to `choice`.
  explicit Evidence(const ColumnChoice& choice);

  /// The fields of the file that have values, and are not in use.
  FieldList spare_fields() const;

  std::size_t filled(std::size_t field) const { return _columns[field].filled; }
  std::size_t distinct(std::size_t field) const { return _columns[field].counts.size(); }
  /// The distinct labels of two fields together.
  std::size_t distinct(std::size_t a, std::size_t b) const {
    return distinct(a) + distinct(b) - common(a, b);
  }
  /// The cell as a number; a date or a time of day is in seconds. It is NaN if the cell is none of those.
  double value(std::size_t field, std::size_t row) const { return _columns[field].values[row]; }
  double least(std::size_t field) const { return _columns[field].least; }
  double greatest(std::size_t field) const { return _columns[field].greatest; }
  /// The value below which the given share of the values lies.
  double quantile(std::size_t field, double share) const;
  double mean_length(std::size_t field) const { return _columns[field].mean_length; }

  /// True if the numbers rise by one from nearly each row to the next, from any start.
  bool is_row_number(std::size_t field) const;
  /// True if the values nearly always rise, or nearly always fall. If `group` is given, only neighbouring
  /// rows count that agree in that field.
  bool is_sorted(std::size_t field, OptionalField group = {}) const;
  /// True if sorting the rows by `fine` would sort `coarse` too.
  bool orders(std::size_t fine, std::size_t coarse) const;
  /// True if `end` looks like the end of an interval that starts at `start`.
  bool follows(std::size_t end, std::size_t start) const;

  /// True if two fields seem to draw on one set of labels.
  bool share_labels(std::size_t a, std::size_t b) const;
  /// The labels that both fields have.
  std::size_t common(std::size_t a, std::size_t b) const;
  /// How alike the frequencies of the labels of two fields are, from 0 to 1.
  double affinity(std::size_t a, std::size_t b) const;
  /// The rows in which two fields are equal, over the number that chance would give. It is NaN if that is too
  /// few to tell.
  double agreement(std::size_t a, std::size_t b) const;
  /// True if each label in the fields `from` always comes with the same label in the matching one of the
  /// fields `to`.
  bool determines(const FieldList& from, const FieldList& to) const;

 private:
  struct Column {
    std::vector<std::string_view> cells;  // of the sample's rows and then its further rows
    std::vector<double> values;           // of the sample's own rows
    std::unordered_map<std::string_view, std::size_t> counts;
    std::size_t filled = 0;
    double mean_length = 0;
    double least = INFINITY;
    double greatest = -INFINITY;
  };

  const ColumnChoice& _choice;
  std::vector<Column> _columns;
};

/// Checks the source and the target, and warns if they may be two kinds of node (doubt_nodes.cpp).
void doubt_nodes(ColumnChoice& choice, const Evidence& evidence);
/// Sets `Layout::doubt_of_direction` if the links may lead the other way, in some rows or in all
/// (doubt_nodes.cpp).
void doubt_direction(ColumnChoice& choice, const Evidence& evidence);

/// Checks the time, and that a day has its time of day and a time of day its day (doubt_time.cpp).
void doubt_time(ColumnChoice& choice, const Evidence& evidence);
/// Warns of unused columns that would change the contacts, such as their ends (doubt_time.cpp).
void find_unused_columns(ColumnChoice& choice, const Evidence& evidence);

/// The end of a message for a table whose node columns could not be chosen. It lists the likeliest pairs
/// (doubt_nodes.cpp).
std::string advice_on_nodes(const ColumnChoice& choice);

}  // namespace temporank::input
