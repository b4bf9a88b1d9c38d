// Detects the separator of a table, by splitting the start of the text with each candidate.
//
// The candidates are control-A, tab, semicolon, bar, comma and blanks, in that order. The first is taken that
// gives enough fields for a contact in 90% of the rows, or failing that in 30%. Tabs and commas also occur in
// text that is separated by blanks, so they are tested further.
#pragma once

#include <algorithm>

#include "temporank/input/cells/fields.hpp"
#include "temporank/input/detect/sample.hpp"

namespace temporank::input {

/// At most this many title rows may stand above a header.
constexpr std::size_t max_title_rows = 40;

/// The first rows of a text as one separator splits them, including any titles and header.
struct SplitText {
  struct Row {
    Cells cells;
    std::size_t end_offset = 0;  // bytes from the start of the text to the end of this row
    std::int64_t end_line = 0;   // lines in those bytes
    std::string comment_above;   // the last comment between the previous row and this one
  };

  char separator = blanks;
  std::vector<Row> rows;      // without blank rows and comments
  std::string first_comment;  // the first comment above all rows
  std::size_t bytes = 0;      // the length of the text that was split
  std::size_t width = 0;      // the commonest number of fields
  double regularity = 0;      // the share of rows that have that many

  /// The index of a row that should be past any titles and header: the middle one, in a short table.
  std::size_t body_start() const { return std::min(rows.size() / 2, max_title_rows); }
};

/// Splits the first rows of `text`, which must be followed by `text_padding` readable bytes. `whole`
/// says that no more text follows, and `options` whether there are comments and quotes.
SplitText split_text(std::string_view text, bool whole, char separator, const ReadOptions& options);

/// Splits `text` by the separator that the options name, or else by the one that is detected. `preferred` is
/// tried first, unless it is `blanks`. If no separator gives enough fields, the one that gives most is taken.
SplitText split_by_best_separator(std::string_view text, bool whole, const ReadOptions& options,
                                  std::optional<char> preferred);

}  // namespace temporank::input
