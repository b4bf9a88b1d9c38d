// Turns the rows of a Parquet file into labels, times and weights.
//
// The usual rows are converted a column at a time (parquet_columns.hpp). Any other row goes to the
// `RowConverter`, with its times and its weight in binary form where it can, and its other cells as text.
// Nothing here is collective.
#pragma once

#include "temporank/input/parquet/parquet_columns.hpp"

namespace temporank::input {

/// Reads the row groups of one file.
class ParquetRows {
 public:
  /// Keeps references to all but `layout`. Refuses a column in use that has an unsupported type. With
  /// `keys_by_value`, whole numbers among the labels get their `LabelList::number_key`; all files and ranks
  /// must agree on it.
  ParquetRows(ParquetReader& file, const std::string& path, Layout layout, const ReadOptions& options,
              std::int64_t snapshot, bool keys_by_value, ParsedRows& rows, RowCounts& row_counts);

  void start(const RowRange& range);
  /// Converts up to `count` more rows of the range, and returns their number, which is 0 at its end. A bad
  /// row throws a `Failure`, unless those are to be skipped.
  std::size_t read(std::size_t count);
  /// The message for the first row that was skipped as bad. It is empty if there was none.
  const std::string& first_skipped_row() const { return _skipped_row; }

 private:
  std::optional<Time> time_at(std::optional<std::size_t> field, std::size_t row) const;
  void skip_or_reject(std::size_t row);
  bool convert_row(std::size_t row);

  ParquetReader& _file;
  const std::string& _path;
  bool _skip_bad_rows;
  bool _keys_by_value;
  ParsedRows& _rows;
  RowCounts& _row_counts;
  RowConverter _converter;
  const Layout& _layout;
  BinaryFields _binary;
  std::vector<std::size_t> _text_fields;  // the other fields in use, and those that conditions need
  ParquetChunk _chunk;
  std::optional<ParquetColumnConverter> _columns;
  std::int64_t _row = 0;  // the rows of the file before those in `_chunk`
  std::string _skipped_row;
};

}  // namespace temporank::input
