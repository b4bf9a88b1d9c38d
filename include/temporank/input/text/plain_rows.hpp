// Parses long runs of plain rows, which is what most large files consist of.
//
// A plain row is one line of the usual width, without quotes. Its labels can be packed (labels.hpp), and its
// time is a whole number or an ISO date. The text is taken a few kilobytes at a time, in two stages as in
// simdjson (Langdale and Lemire, 2019). The first lists the positions of all separators and line breaks with
// vector instructions. The second converts the fields between them, so it has hardly a branch that depends on
// the data. The parser stops at the first row that is not plain, and leaves that to `RowParser`. Nothing here
// is collective.
#pragma once

#include "temporank/input/rows/row_converter.hpp"

namespace temporank::input {

class PlainRowParser {
 public:
  /// Whether rows of this converter's layout can be plain.
  static bool applies_to(const RowConverter& converter);

  /// Keeps references to its arguments. `width` is the number of fields of a usual row, and `quote` is as in
  /// `find_marks`.
  PlainRowParser(RowConverter& converter, std::size_t width, char quote, RowCounts& row_counts);

  /// Converts plain rows that start before `stop` and end before `end`, moves `position` past them, and
  /// returns their number. `text_padding` readable bytes must follow `end`.
  std::int64_t parse(const char*& position, const char* stop, const char* end);

  /// The work space for one piece of text.
  struct Piece {
    Buffer<std::uint16_t> marks;  // one past each separator or line break, after a first 0
    Buffer<std::uint64_t> keys;
    Buffer<std::int64_t> times;
    Buffer<double> weights;
    IsoDateParser dates;
  };

 private:
  RowConverter& _converter;
  std::size_t _width;
  char _quote;
  RowCounts& _row_counts;
  Piece _piece;
};

}  // namespace temporank::input
