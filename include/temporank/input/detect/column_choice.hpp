// Decides which column of a table holds the time, which hold the two nodes, and which hold any weight, end,
// duration or event. Only the files of this folder need this header.
//
// Five kinds of evidence are consulted in order, and each decides only what the earlier ones left open: the
// user's options, the conventions of KONECT files, the names in the header, the folders of the path, and the
// values in the sample. What was detected is then checked against the values (doubts.hpp). Where a doubt
// remains, the input is refused rather than guessed at.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "temporank/input/detect/layout.hpp"
#include "temporank/input/detect/names.hpp"

namespace temporank::input {

/// The index of a field, counted from 0, or nothing if none has been chosen.
using OptionalField = std::optional<std::size_t>;
using FieldList = std::vector<std::size_t>;

/// What the sample shows of one field.
struct ColumnProfile {
  CellKind kind = CellKind::empty;  // the commonest among filled cells; real if any number has a fraction
  std::vector<double> numbers;      // the numbers in row order, if the field is numeric

  bool numeric() const { return kind == CellKind::integer || kind == CellKind::real; }
  /// True if the numbers count up in ones from 0 or 1, as row numbers do.
  bool counts_rows() const;
  /// True if at least 90% of the numbers are Unix times from 1980 to 2065, all in one of s, ms, us and ns.
  bool is_unix_time() const;
};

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

/// Returns a layout whose columns are chosen, but not yet its clock and decimal mark. `sample` must have
/// rows. If the choice is ambiguous, throws a `Failure` that names the option which would settle it
/// (columns.cpp).
Layout choose_columns(const Sample& sample, const ReadOptions& options);

/// Finds the dates that span several fields, and aligns the header with the rows.
void group_date_fields(ColumnChoice& choice);

/// Makes one date of the fields of a year, a month, a day, and perhaps a time of day or its parts. Returns
/// false if the first row has no such date.
bool group_parts(ColumnChoice& choice, const TimeFields& fields);

/// Chooses the remaining time and node columns by their values, or throws a `Failure` (columns_by_value.cpp).
void choose_by_values(ColumnChoice& choice);

/// All fields that together give the time in column `field`: a date and its time of day, the fields of one
/// date, or `field` alone.
TimeFields time_fields(const ColumnChoice& choice, std::size_t field);
/// The fields that could still be the time or a node. That excludes taken and empty fields, row numbers,
/// fields that are named as something else, and a time of day that belongs to the row's only date.
FieldList free_fields(const ColumnChoice& choice);
/// True if `fields`, joined by spaces, read as one date in most of the first 50 rows.
bool spell_dates(const ColumnChoice& choice, const TimeFields& fields);

}  // namespace temporank::input
