// Opens columns of a Parquet file for Arrow's column reader. This header is for the module that uses Arrow.
//
// Arrow finds the pages, checks them and decodes their values. Only pages that are packed with Snappy are
// unpacked by bytes/snappy.hpp instead, which says why.
#pragma once

#include <arrow/io/interfaces.h>
#include <parquet/column_reader.h>
#include <parquet/file_reader.h>

#include <optional>

#include "temporank/input/bytes/prefetcher.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::input {

/// Where one row group's part of a column lies. Returns nothing if that is outside the file.
std::optional<ByteRange> bytes_of_column(arrow::io::RandomAccessFile& source,
                                         const parquet::ColumnChunkMetaData& chunk);

/// A reader that stands at the start of a page.
struct OpenColumn {
  std::shared_ptr<parquet::ColumnReader> reader;
  /// The rows of the page that come before the wanted range, which the caller must drop.
  std::int64_t early_rows = 0;
};

/// Opens the columns with the indices `wanted`, none of which may hold lists. `file` must have been opened
/// from `source` with `properties`. Throws a `parquet::ParquetException` if a column is damaged, as do the
/// readers.
std::vector<OpenColumn> open_columns(const std::shared_ptr<arrow::io::RandomAccessFile>& source,
                                     parquet::ReaderProperties& properties, parquet::ParquetFileReader& file,
                                     const RowRange& range, const std::vector<std::size_t>& wanted);

}  // namespace temporank::input
