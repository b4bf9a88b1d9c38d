// Turns the many types of Parquet into the few of `ParquetValues`. This header is for the module that uses
// Arrow.
//
// Arrow decodes a batch of values from one page. Integers and doubles of 64 bits stay where it puts them, and
// strings stay in the page, so the usual columns are not copied. Nothing here is collective.
#pragma once

#include "temporank/input/parquet/arrow_pages.hpp"

namespace temporank::input {

/// A timestamp without a zone counts as UTC, as it does in text.
ParquetColumn describe_column(const parquet::ColumnDescriptor& column);

/// Decodes a column batch by batch. A damaged column, or one that ends early, throws a
/// `parquet::ParquetException`.
class ColumnDecoder {
 public:
  /// Drops the early rows of `column`. `kind` is the one that `describe_column` gives.
  ColumnDecoder(OpenColumn column, ParquetColumn::Kind kind);

  /// The rows that are decoded, and not yet taken.
  std::size_t pending() const { return _size - _taken; }
  /// Decodes up to `rows` more if none is pending. Returns how many of `rows`, which must not be 0, can be
  /// taken.
  std::size_t prepare(std::size_t rows);
  /// Returns so many of the pending rows. They are valid until more are decoded.
  ParquetValues take(std::size_t rows);

 private:
  template <class Stored>
  void decode(std::size_t rows);
  template <class Value>
  Value* place_for(std::size_t rows);
  template <class Value>
  void convert(std::span<const Value> stored);
  void convert_int96(std::span<const parquet::Int96> stored);
  void append_decimal(Time scaled);
  void append_bytes(const std::uint8_t* first, std::size_t size);
  template <class Value>
  void insert_nulls(Buffer<Value>& values) const;

  std::shared_ptr<parquet::ColumnReader> _reader;
  const parquet::ColumnDescriptor& _column;
  ParquetColumn::Kind _kind;
  bool _is_decimal;
  bool _is_whole_decimal;
  bool _is_unsigned;
  bool _is_string;
  bool _is_uuid;
  std::size_t _size = 0;  // the rows of the batch
  std::size_t _taken = 0;
  Buffer<std::int64_t> _integers;
  Buffer<double> _reals;
  Buffer<ParquetText> _texts;
  Buffer<Time> _times;
  Buffer<std::uint8_t> _missing;
  Buffer<std::byte> _stored;  // values that need converting, as Arrow has decoded them
  Texts _written;             // the texts of values that are not stored as strings
};

}  // namespace temporank::input
