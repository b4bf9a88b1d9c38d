// Converts the usual rows of a Parquet file a column at a time, as plain_rows.hpp does those of a text.
//
// A usual row has a time that is a whole number of the clock's unit, two labels that are whole numbers or
// strings, and perhaps an ordinary weight. First each column of a chunk is converted in a loop of its own,
// which marks the rows that are not usual. The filters mark rows too (parquet_filter.hpp). Then the stretches
// between the unusual rows are appended. The caller converts each marked row by the general path, so the
// result is the same either way. Nothing here is collective.
#pragma once

#include "temporank/tables/parquet_filter.hpp"
#include "temporank/tables/row_converter.hpp"

namespace temporank::tables {

class ParquetColumnConverter {
 public:
  /// Whether a file with this layout can have usual rows.
  static bool applies_to(const ParquetReader& file, const Layout& layout);
  /// Whether files like this one are read faster with `ParsedRows::keys_by_value`.
  static bool prefers_keys_by_value(const ParquetReader& file, const Layout& layout);

  /// Keeps references to all but `binary` and `options`. `rows` and `row_counts` are those of `converter`.
  ParquetColumnConverter(ParquetChunk& chunk, const BinaryFields& binary, const ReadOptions& options,
                         RowConverter& converter, ParsedRows& rows, RowCounts& row_counts);

  /// Converts the columns of the chunk, which has `count` rows. Returns false if its times are too fine for
  /// that.
  bool prepare(std::size_t count);
  /// Appends the prepared rows from `begin` on, until one is not usual.
  /// Returns that row, or `count`.
  std::size_t append(std::size_t begin, std::size_t count);

 private:
  void prepare_labels(std::size_t field, std::size_t count, std::uint64_t* keys) const;
  void parse_times(std::size_t count);
  bool list_text_labels(std::size_t row);

  ParquetChunk& _chunk;
  BinaryFields _binary;
  RowConverter& _converter;
  const Layout& _layout;
  ParsedRows& _rows;
  RowCounts& _row_counts;
  ParquetFilter _filter;
  Buffer<std::uint64_t> _keys;  // two for each row
  Buffer<std::int64_t> _times;
  Buffer<double> _weights;
  std::vector<std::string_view> _text_labels;  // those of the current stretch that have no key
};

}  // namespace temporank::tables
