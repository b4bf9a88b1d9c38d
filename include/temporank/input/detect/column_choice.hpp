// The state that the parts of `choose_columns` share, and those parts in the order in which they are called.
// Only the files that implement columns.hpp need this header.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "temporank/input/detect/guess.hpp"
#include "temporank/input/detect/layout.hpp"
#include "temporank/input/detect/names.hpp"

namespace temporank::input {

/// The index of a field, counted from 0, or nothing if none has been chosen.
using OptionalField = std::optional<std::size_t>;
using FieldList = std::vector<std::size_t>;

/// A choice of columns in progress.
struct ColumnChoice {
  ColumnChoice(const Sample& table_sample, const ReadOptions& read_options);

  const Sample& sample;
  const ReadOptions& options;
  std::vector<ColumnProfile> profiles;  // one for each field, including those of the path
  /// For a field that is part of a date of several fields, this lists all fields of that date. For any other
  /// field it is empty.
  std::vector<TimeFields> date_groups;

  /// The weight, duration and event columns are chosen directly in the layout. The four fields below are
  /// copied into it at the end.
  Layout layout;
  OptionalField time;
  OptionalField source;
  OptionalField target;
  OptionalField end;
  bool is_konect = false;

  /// True if a time column is required, as it is except in snapshot files, and none has been chosen.
  bool lacks_time() const { return !time && !options.has_no_times(); }
  /// How many of the two node columns have not been chosen.
  std::size_t missing_nodes() const { return (source ? 0 : 1) + (target ? 0 : 1); }
  CellKind kind(std::size_t field) const { return profiles[field].kind; }
  /// True if `field` is the second or a later field of a date.
  bool continues_date(std::size_t field) const {
    return !date_groups[field].empty() && date_groups[field][0] != field;
  }
  /// True if `field` has been chosen for something, or continues a date.
  bool is_taken(std::size_t field) const;
  /// What the header's name for `field` suggests. The role is `none` if the header has no such field.
  Meaning meaning(std::size_t field) const;
  /// The fields that hold or begin dates, except for the end column.
  FieldList date_fields() const;
  /// The field of the path that has a date, if there is one. A date in the file's name counts only if
  /// `in_names` is set.
  OptionalField path_date(bool in_names) const;
  /// What a user would type to select `field`.
  std::string option_value(std::size_t field) const;
  /// The first row of the sample, for use as an example in messages.
  std::string first_row() const;
};

/// Finds the dates that span several fields, and aligns the header with the rows (column_dates.cpp).
void group_date_fields(ColumnChoice& choice);

/// Takes the columns that options such as --time name (columns_by_option.cpp).
void choose_by_options(ColumnChoice& choice);
/// If the first comment declares a KONECT file, takes the columns of that format (columns_by_konect.cpp).
void choose_by_konect(ColumnChoice& choice);
/// Takes the time and node columns that have usual names in the header (columns_by_name.cpp).
void choose_by_names(ColumnChoice& choice);
/// Takes from the `key=value` folders what the file itself has no column for (columns_by_path.cpp).
void choose_by_path(ColumnChoice& choice);
/// Chooses the remaining time and node columns by their values, or throws a `Failure` (columns_by_value.cpp).
void choose_by_values(ColumnChoice& choice);

/// All fields that together give the time in column `field`: a date and its time of day, the fields of one
/// date, or `field` alone (column_dates.cpp).
TimeFields time_fields(const ColumnChoice& choice, std::size_t field);
/// The fields that could still be the time or a node (columns_by_value.cpp).
FieldList free_fields(const ColumnChoice& choice);
/// True if `fields`, joined by spaces, read as one date in most of the first 50 rows (column_dates.cpp).
bool spell_dates(const ColumnChoice& choice, const TimeFields& fields);

}  // namespace temporank::input
