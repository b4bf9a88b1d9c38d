// Finds the header of a table, and the row at which its data starts.
//
// Titles may stand above the header, and either may be missing. The body of the table shows which columns
// hold values, meaning numbers, dates or times of day. A header has no values in those columns, and usually
// has names that names.hpp knows. A row that may be data is not skipped as a title, so that a faulty first
// row is refused like any other.
#pragma once

#include "temporank/input/detect/separator.hpp"

namespace temporank::input {

struct DataStart {
  std::size_t row = 0;      // the index of the first data row
  bool has_header = false;  // whether the row before it is a header
};

/// Finds where the data starts in `table`, which must have rows. --header and --no-header override the
/// detection.
DataStart find_data_start(const SplitText& table, const ReadOptions& options);

/// Netzschleuder and SNAP name the columns in the comment above the data. Returns the names in `comment` if
/// there is one for each column of `table` and at least two are known, and otherwise nothing.
Cells header_in_comment(const std::string& comment, const SplitText& table, const ReadOptions& options);

}  // namespace temporank::input
