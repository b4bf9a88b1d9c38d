// The layout of a table: which fields hold what, and how times and numbers are written. It is chosen from a
// sample of the first text in the input, and adapted to each further text. Nothing here is collective; ranks
// that are given the same sample choose the same layout.
#pragma once

#include "temporank/base/time.hpp"
#include "temporank/input/cells/row_filter.hpp"
#include "temporank/input/detect/sample.hpp"

namespace temporank::input {

/// Fields that together spell one time, such as a date and a time of day.
using TimeFields = std::vector<std::size_t>;

/// How a date such as 01/02/2020 is to be read.
enum class DateOrder { unknown, day_first, month_first };

/// All that the `RowParser` needs to know about a table. Fields are counted from 0.
struct Layout {
  char separator = ' ';   // 0 for a Parquet file
  Cells header;           // the name of each field; empty if there are no names
  std::size_t width = 0;  // the number of fields that a row should have

  std::size_t source = 0;
  std::size_t target = 1;
  TimeFields time;  // empty for snapshot files
  TimeFields end;   // empty unless a column gives the ends of intervals
  // With --time A,B or --end A,B, those two hold the day, and these the time of day or the hours.
  std::optional<std::size_t> time_of_day;
  std::optional<std::size_t> end_time_of_day;
  std::optional<std::size_t> weight;
  std::optional<std::size_t> duration;
  std::optional<std::size_t> event;

  Clock clock;
  std::string time_format;               // a strptime format; empty if dates are recognised without one
  DateOrder order = DateOrder::unknown;  // If the sample does not show it, the whole input settles it.
  /// Whether commas are decimal marks and points group the thousands, or the reverse. If that is not known,
  /// 1,234 is ambiguous.
  std::optional<bool> decimal_comma;
  bool bipartite = false;          // Both sides may use the same numbers, so the labels get a prefix.
  bool declared_directed = false;  // whether a KONECT header says "asym"
  bool integer_labels = false;     // whether both columns of nodes have a type of integer
  std::vector<Condition> conditions;
  std::vector<Condition> reversals;  // Source and target are swapped if there are any, and all hold.
  /// The fields from `first_path_field` on are not in the file, but have these values in every row.
  std::vector<PathColumn> path_columns;
  std::size_t first_path_field = SIZE_MAX;

  std::vector<std::string> warnings;
  bool lacks_dates = false;  // The detected time is a time of day, and no column has its date.
  /// If the time is a day, and another column seems to hold the time of day, this says so. It matters only
  /// for short windows.
  std::string unused_time_of_day;
  /// A condition that would keep half of the rows, to suggest if every call turns out to be listed twice. It
  /// may be empty.
  std::string halving_condition;
  std::string doubt_of_direction;  // a warning that matters only for a directed walk

  /// The name of a field in the header or the path. It is empty if there is none.
  std::string_view name_of(std::size_t field) const;
  /// All fields that are read, in ascending order.
  std::vector<std::size_t> used_fields() const;
  /// Names a field for a message, by its position from 1 and any name, as in "2 (caller)".
  std::string column_text(std::size_t field) const;
  /// Tells the user in one line what was chosen.
  std::string describe() const;
};

/// Follows `options`, and detects the rest from `sample`, which must have rows. If something is ambiguous,
/// throws a `Failure` that names the option which would settle it.
Layout choose_layout(const Sample& sample, const ReadOptions& options);
/// The layout of any text of an input whose first text has the layout `first`. The columns are detected again
/// only if the text has a different header, and times are always read as in the first. Throws a `Failure` if
/// the two texts hold different kinds of row.
Layout follow_layout(const Sample& sample, const ReadOptions& options, const Layout& first);

/// True if the comma in `number` could be either a decimal mark or a thousands separator, as in 1,234.
bool comma_is_ambiguous(std::string_view number);

/// Returns a number such as 1,234.5, 1.234,5 or 1 234 without the marks between its thousands. Those may be
/// blanks, apostrophes or `mark`. It returns nothing if the number is not grouped in that way.
std::optional<std::string> ungrouped(std::string_view number, char mark);

/// The text of the given `fields` of `row`, with spaces between them. Fields that the row lacks are left out.
std::string joined(const Cells& row, const TimeFields& fields);

}  // namespace temporank::input
