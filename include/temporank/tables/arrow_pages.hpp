// Opens a column of a Parquet file for Arrow's column reader. This header is for the module that uses Arrow.
//
// Arrow finds the pages, checks them and decodes their values. Only pages that are packed with Snappy are
// unpacked by bytes/snappy.hpp instead, which says why.
#pragma once

#include <arrow/io/interfaces.h>
#include <parquet/column_reader.h>
#include <parquet/file_reader.h>

namespace temporank::tables {

/// `file` must have been opened from `source` with `properties`. Throws a `parquet::ParquetException` if the
/// column is damaged, as does the reader.
std::shared_ptr<parquet::ColumnReader> open_column(const std::shared_ptr<arrow::io::RandomAccessFile>& source,
                                                   parquet::ReaderProperties& properties,
                                                   parquet::ParquetFileReader& file, int group, int column);

}  // namespace temporank::tables
