// Some consecutive rows of a Parquet file, and their cells as text.
//
// A cell means what its text would mean in a CSV file, so detection and filters work on cells that are
// written out as text. Nothing here is collective.
#pragma once

#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/detect/layout.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::input {

using ColumnKind = ParquetColumn::Kind;

class ParquetChunk {
 public:
  /// Keeps a reference to `file`.
  explicit ParquetChunk(ParquetReader& file) : _file(file), _texts(file.columns.size()) {}

  /// Moves on to up to `rows` more of the file's current `RowRange`, and returns their number, which is 0 at
  /// its end.
  std::size_t read(std::size_t rows) { return _file.read(rows, _values); }
  const ParquetColumn& column(std::size_t field) const { return _file.columns[field]; }
  const ParquetValues& values(std::size_t field) const { return _values[field]; }

  /// The trimmed text of a cell, with `text_padding` readable bytes after it. It is valid until the
  /// next call for that field.
  std::string_view text(std::size_t field, std::size_t row);
  /// The nanoseconds in a cell of one of the kinds about time, or the value of an integer.
  Time time(std::size_t field, std::size_t row) const {
    const ParquetValues& cells = _values[field];
    return cells.times.empty() ? Time{cells.integers[row]} * column(field).unit : cells.times[row];
  }
  /// The value of a real or an integer.
  double number(std::size_t field, std::size_t row) const {
    const ParquetValues& cells = _values[field];
    return cells.reals.empty() ? static_cast<double>(cells.integers[row]) : cells.reals[row];
  }

 private:
  ParquetReader& _file;
  std::vector<ParquetValues> _values;  // by field
  std::vector<Buffer<char>> _texts;    // the last cell of each field that was written out
};

/// The first rows of a file, as text, with the columns of its `path`.
Sample sample_parquet(ParquetReader& file, const std::string& path, const ReadOptions& options);

/// Whether a field is a column of the file itself, and of one of these kinds.
bool has_kind(const ParquetReader& file, const Layout& layout, std::size_t field,
              std::initializer_list<ColumnKind> kinds);

/// The fields of a layout whose values can be used in binary form, without writing them out.
struct BinaryFields {
  BinaryFields(const ParquetReader& file, const Layout& layout);

  std::optional<std::size_t> time;
  std::optional<std::size_t> end;
  std::optional<std::size_t> duration;
  std::optional<std::size_t> weight;
};

}  // namespace temporank::input
