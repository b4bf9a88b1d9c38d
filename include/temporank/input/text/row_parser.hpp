// Splits a text into records, and hands their cells to a `RowConverter`. Runs of plain rows take a shorter
// way (plain_rows.hpp).
//
// It deals with what only text has: comments, quotes, rows of the wrong width, and repeated headers. A bad
// row is recorded rather than thrown, because its line number in the file depends on what other ranks read.
// Nothing here is collective.
#pragma once

#include "temporank/input/cells/fields.hpp"
#include "temporank/input/text/plain_rows.hpp"

namespace temporank::input {

/// A row that could not be parsed.
struct BadRow {
  std::int64_t line = 0;  // counted from 1 at the place where the parser started
  std::string cause;      // the text that follows "FILE, line N" in the message, starting with punctuation
};

/// Parses one text, or one part of it. It appends to the `rows` and adds to the `row_counts` that it is
/// given.
class RowParser {
 public:
  /// If the layout has no time column, every row gets the time of `snapshot` seconds.
  RowParser(Layout layout, const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
            RowCounts& row_counts);

  /// Parses the complete records that start in the first `limit` bytes of `text`, and returns the number of
  /// bytes consumed. `text` must be followed by `text_padding` readable bytes, and `last` says that no
  /// more text follows. Parsing stops at a bad row, unless those are to be skipped.
  std::size_t parse(std::string_view text, std::size_t limit, bool last);
  /// The number of lines consumed so far.
  std::int64_t lines() const { return _fields.lines(); }
  const std::optional<BadRow>& first_bad_row() const { return _first_bad_row; }
  /// True if a bad row has stopped the parsing.
  bool failed() const { return _failed; }

 private:
  void parse_plain_rows(const char*& position, const char* stop, const char* end);
  void convert_row();
  void parse_unusual_row();
  void check_quoted_lines();
  bool reads_as_contact(std::string_view line) const;
  void record_wrong_width(bool shifted);
  void handle_non_row(Splitter::Record record);
  void check_comment();
  bool repeats_header() const;
  void record_bad_row(const std::string& cause);

  RowConverter _converter;
  const Layout& _layout;
  bool _skip_bad_rows;
  bool _doubts_quotes;  // whether the user has left open if quotes enclose fields
  RowCounts& _row_counts;
  Splitter _fields;
  std::size_t _fields_needed;  // the number of fields up to the last that is used
  std::size_t _width;          // the number of fields of a usual row
  std::int64_t _line = 0;      // lines before the current record
  std::optional<PlainRowParser> _plain;
  std::int64_t _next_plain_try = 0;  // the line at which `_plain` is tried next
  std::int64_t _plain_pause = 1;     // the lines between such tries
  std::optional<BadRow> _first_bad_row;
  bool _failed = false;
};

}  // namespace temporank::input
