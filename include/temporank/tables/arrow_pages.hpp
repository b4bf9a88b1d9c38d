// Opens a column of a Parquet file for Arrow's column reader. This header is for the module that uses Arrow.
//
// Arrow finds the pages, checks them and decodes their values. Only pages that are packed with Snappy are
// unpacked by bytes/snappy.hpp instead, which says why.
#pragma once

#include <arrow/io/interfaces.h>
#include <parquet/column_reader.h>
#include <parquet/file_reader.h>

#include "temporank/tables/parquet.hpp"

namespace temporank::tables {

/// A reader that stands at the start of a page.
struct OpenColumn {
  std::shared_ptr<parquet::ColumnReader> reader;
  std::int64_t early_rows;  // those of the page that come before the wanted range, which the caller must drop
};

/// `file` must have been opened from `source` with `properties`. Throws a `parquet::ParquetException` if the
/// column is damaged, as does the reader. The column must not be repeated.
OpenColumn open_column(const std::shared_ptr<arrow::io::RandomAccessFile>& source,
                       parquet::ReaderProperties& properties, parquet::ParquetFileReader& file,
                       const RowRange& range, int column);

}  // namespace temporank::tables
