// Converts the usual rows of a Parquet file a column at a time, as plain_rows.hpp does those of a text.
//
// A usual row has a time that is a whole number of the clock's unit, two labels that are whole numbers or
// strings, and perhaps an ordinary weight. First each column of a chunk is converted in a loop of its own,
// which marks the rows that are not usual (parquet_keys.hpp). The filters mark rows too (parquet_filter.hpp).
// Then the stretches between the unusual rows are appended. The caller converts each marked row by the
// general path, so the result is the same either way. Nothing here is collective.
#pragma once

#include "temporank/input/parquet/parquet_filter.hpp"
#include "temporank/input/rows/row_converter.hpp"

namespace temporank::input {

class ParquetColumnConverter {
 public:
  /// Whether a file with this layout can have usual rows.
  static bool applies_to(const ParquetReader& file, const Layout& layout, const BinaryFields& binary);
  /// Whether files like this one are read faster with the `keys_by_value` of `ParquetRows`.
  static bool prefers_keys_by_value(const ParquetReader& file, const Layout& layout);

  /// Keeps references to all but `binary` and `options`. `rows` and `row_counts` are those of `converter`.
  ParquetColumnConverter(ParquetChunk& chunk, const BinaryFields& binary, const ReadOptions& options,
                         bool keys_by_value, RowConverter& converter, ParsedRows& rows,
                         RowCounts& row_counts);

  /// Converts the columns of the chunk, which has `count` rows. Returns false if its times are too fine for
  /// that.
  bool prepare(std::size_t count);
  /// Appends the prepared rows from `begin` on, until one is not usual. Returns that row, or else the number
  /// of rows.
  std::size_t append(std::size_t begin);

 private:
  bool prepare_labels(std::size_t field, std::span<std::uint64_t> keys) const;
  void parse_times(std::size_t count);
  void mark_equal_texts();
  void append_texts(std::size_t begin, std::size_t end, std::size_t count);
  std::size_t drop_rows(std::size_t begin, std::size_t end);

  ParquetChunk& _chunk;
  BinaryFields _binary;
  bool _keys_by_value;
  RowConverter& _converter;
  const Layout& _layout;
  ParsedRows& _rows;
  RowCounts& _row_counts;
  ParquetFilter _filter;
  ChunkKeys _keys;
  Buffer<std::int64_t> _times;
  Buffer<double> _weights;
  Buffer<ParquetText> _text_labels;  // those of the current stretch that have no key
};

}  // namespace temporank::input
