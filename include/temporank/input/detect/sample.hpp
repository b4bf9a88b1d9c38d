// The first rows of a text, split into cells. All detection works on such a sample of at most 2,000 rows, so
// its cost does not grow with the input. Taking the sample settles the separator, the header and the start of
// the data. layout.hpp then decides what the columns mean.
#pragma once

#include <string>
#include <vector>

#include "temporank/input/contacts/read_options.hpp"
#include "temporank/input/detect/path_columns.hpp"

namespace temporank::input {

constexpr std::size_t max_sample_rows = 2000;

/// The fields of one row, as UTF-8.
using Cells = std::vector<std::string>;

/// The first rows of a table, and what they show of its form.
struct Sample {
  char separator = ' ';
  Cells header;                 // the column names; empty if there are none
  std::vector<Cells> rows;      // the data rows; empty if the text has none
  std::size_t width = 0;        // the commonest number of fields in a row
  std::string first_comment;    // the first comment above all rows, where KONECT declares its format
  std::size_t data_offset = 0;  // bytes up to the end of the header or the title rows
  std::int64_t data_line = 0;   // lines in those bytes
  std::int64_t title_rows = 0;  // rows that were skipped above the header or the data
  double row_bytes = 0;         // the mean length of a row
  /// If there are any of these, each row has exactly `width` cells of its own, and then their values.
  std::vector<PathColumn> path_columns;
  /// Rows from further files of the same form, if the first has few. They add evidence of labels, but not of
  /// order.
  std::vector<Cells> more_rows;
};

enum class CellKind { empty, integer, real, date, time_of_day, text };
/// What `cell` reads as. A cell that matches --time-format is a date even if it is also a number.
CellKind kind_of(std::string_view cell, const ReadOptions& options);

/// Samples `text`, which is the start of a file, or all of it if `whole`. It must be followed by
/// `text_padding` readable bytes. `separator` is tried first, unless the options name one. Throws a
/// `Failure` if the text is not a table.
Sample take_sample(std::string_view text, bool whole, const ReadOptions& options,
                   std::optional<char> separator = {});

/// Gives the rows of `sample` the columns of their file's path, except those that the header has too.
void add_path_columns(Sample& sample, std::vector<PathColumn> columns);

/// Calls `take_sample` and `add_path_columns` for the text with this `name`, and puts the name in front of
/// any error message.
Sample sample_named(const std::string& name, std::string_view text, bool whole, const ReadOptions& options,
                    std::optional<char> separator = {});

}  // namespace temporank::input
