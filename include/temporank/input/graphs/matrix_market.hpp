// Parses the coordinate form of Matrix Market files.
//
// Such a file has a banner, comment lines that start with %, a line with the numbers of rows, columns and
// entries, and then a line for each entry: its row, its column and, unless the matrix is a pattern, its
// value. Indices count from 1. A symmetric matrix lists only one of each pair of entries. Errors are
// `Failure`s that name no file.
#pragma once

#include <optional>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

struct MatrixHeader {
  bool has_values = false;
  bool symmetric = false;
  std::int64_t rows = 0;
  std::int64_t columns = 0;
  std::int64_t entries = 0;
  std::int64_t lines = 0;  // up to and including that of the sizes
};

struct MatrixEntry {
  std::int64_t row = 0;
  std::int64_t column = 0;
  double value = 1;
};

/// Whether a text that starts so has the banner of Matrix Market.
bool is_matrix_market(std::string_view start);
/// Reads the header at the start of `text`, without consuming it. It refuses matrices that are no networks.
MatrixHeader parse_matrix_header(Stream& text);
/// Parses a line after the header. Returns nothing for a blank line or a comment.
std::optional<MatrixEntry> parse_matrix_entry(std::string_view line, const MatrixHeader& header);

}  // namespace temporank::input
