// The first rows of a text, as a table: its separator, its header, and where the data starts.
#pragma once

#include <string>
#include <vector>

#include "temporank/tables/read_options.hpp"

namespace temporank::tables {

using Cells = std::vector<std::string>;

struct Sample {
  char separator = ' ';
  Cells header;                 // empty if there is none
  std::vector<Cells> rows;      // empty if the text has no data
  std::size_t width = 0;        // the usual number of fields
  std::string first_comment;    // where KONECT declares its format
  std::size_t data_offset = 0;  // bytes before the first data row
  std::int64_t data_line = 0;   // lines before it
  std::int64_t title_rows = 0;  // passed over before the header or the data
  double row_bytes = 0;         // mean length of a row
};

enum class CellKind { empty, integer, real, date, time_of_day, text };
CellKind kind_of(std::string_view cell, const ReadOptions& options);

/// `text` is the start of a file, with `text_padding` after it, and all of it if `whole`. `separator` is
/// the one to prefer. Throws a `Failure` if this is no table.
Sample take_sample(std::string_view text, bool whole, const ReadOptions& options,
                   std::optional<char> separator = {});

}  // namespace temporank::tables
