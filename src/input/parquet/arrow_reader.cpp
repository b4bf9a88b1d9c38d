// Implements `ParquetReader` with Arrow's column readers, which decode dictionaries and pages, and verify
// checksums where a file has them. Arrow's own tables are not built, so the memory is that of two pages for
// each column.
#include <arrow/io/file.h>
#include <arrow/memory_pool.h>
#include <arrow/type.h>
#include <parquet/arrow/schema.h>
#include <parquet/column_reader.h>
#include <parquet/exception.h>
#include <parquet/file_reader.h>
#include <parquet/metadata.h>

#include <algorithm>
#include <array>
#include <deque>
#include <numeric>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/parquet/arrow_pages.hpp"
#include "temporank/input/parquet/arrow_values.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::input {
namespace {

using Kind = ParquetColumn::Kind;

/// Parquet has no type for durations, so pandas and Polars store them as integers, and put the unit in
/// Arrow's schema.
void mark_durations(const parquet::FileMetaData& metadata, std::vector<ParquetColumn>& columns) {
  std::shared_ptr<arrow::Schema> schema;
  if (!parquet::arrow::FromParquetSchema(metadata.schema(), parquet::default_arrow_reader_properties(),
                                         metadata.key_value_metadata(), &schema)
           .ok())
    return;
  for (ParquetColumn& column : columns) {
    const std::shared_ptr<arrow::Field> field = schema->GetFieldByName(column.name);
    if (!field || field->type()->id() != arrow::Type::DURATION || column.kind != Kind::integer) continue;
    constexpr std::array<std::int64_t, 4> units{one_second, 1'000'000, 1000,
                                                1};  // in the order of Arrow's enumeration
    column = {column.name, Kind::duration,
              units.at(static_cast<const arrow::DurationType&>(*field->type()).unit())};
  }
}

class ArrowReader final : public ParquetReader {
 public:
  explicit ArrowReader(std::string path) : _path(std::move(path)) {
    guarded([&] {
      _properties.enable_buffered_stream();    // Otherwise a whole column of a row group is loaded at once.
      _properties.set_buffer_size(1U << 14U);  // This is for the headers of pages; their bodies bypass it.
      _properties.set_page_checksum_verification(true);
      PARQUET_ASSIGN_OR_THROW(_source, arrow::io::ReadableFile::Open(_path, _properties.memory_pool()));
      _file = parquet::ParquetFileReader::Open(_source, _properties);
      const std::shared_ptr<parquet::FileMetaData> metadata = _file->metadata();
      for (int k = 0; k < metadata->num_columns(); ++k)
        columns.push_back(describe_column(*metadata->schema()->Column(k)));
      mark_durations(*metadata, columns);
      for (int k = 0; k < metadata->num_row_groups(); ++k)
        group_rows.push_back(metadata->RowGroup(k)->num_rows());
      if (std::ranges::any_of(group_rows,
                              [](std::int64_t rows) { return rows < 0 || rows > 1'000'000'000'000; }) ||
          std::accumulate(group_rows.begin(), group_rows.end(), std::int64_t{0}) != metadata->num_rows())
        throw parquet::ParquetException("its row groups do not add up to its rows");
    });
  }

  void start(const RowRange& range, const std::vector<std::size_t>& wanted) override {
    guarded([&] {
      _wanted.clear();
      _range = range;
      std::vector<OpenColumn> opened = open_columns(_source, _properties, *_file, range, wanted);
      for (std::size_t k = 0; k < wanted.size(); ++k) {
        const std::vector<ByteRange> chunks = next_chunks(wanted[k]);
        _wanted.push_back({wanted[k],
                           {std::move(opened[k]), columns[wanted[k]].kind},
                           {_source->file_descriptor(), chunks},
                           chunks.empty() ? 0 : chunks[0].size});
      }
    });
  }

  std::size_t read(std::size_t rows, std::vector<ParquetValues>& values) override {
    rows = std::min(rows, static_cast<std::size_t>(_range.end - _range.begin));
    values.resize(columns.size());
    if (rows == 0) return 0;
    // The pages of the columns end at different rows. Values that are left from a page are used up first, and
    // then all columns decode the same rows again.
    for (const WantedColumn& column : _wanted)
      rows = std::min(rows, column.decoder.pending() > 0 ? column.decoder.pending() : rows);
    guarded([&] {
      for (WantedColumn& column : _wanted) rows = column.decoder.prepare(rows);
    });
    _range.begin += static_cast<std::int64_t>(rows);
    const double share_read =
        static_cast<double>(_range.begin) / static_cast<double>(group_rows[_range.group]);
    for (WantedColumn& column : _wanted) {
      values[column.index] = column.decoder.take(rows);
      column.prefetcher.advance_to(static_cast<std::int64_t>(share_read * static_cast<double>(column.bytes)));
    }
    return rows;
  }

 private:
  struct WantedColumn {
    std::size_t index;
    ColumnDecoder decoder;
    Prefetcher prefetcher;
    std::int64_t bytes;  // in the current row group
  };

  /// The bytes of a column in the current row group, and in the next, which is usually read after it.
  std::vector<ByteRange> next_chunks(std::size_t column) const {
    std::vector<ByteRange> chunks;
    for (std::size_t group = _range.group; group < std::min(_range.group + 2, group_rows.size()); ++group) {
      if (const std::optional<ByteRange> range = bytes_of_column(
              *_source,
              *_file->metadata()->RowGroup(static_cast<int>(group))->ColumnChunk(static_cast<int>(column))))
        chunks.push_back(*range);
    }
    return chunks;
  }

  template <class Work>
  void guarded(Work work) const {
    try {
      work();
    } catch (const parquet::ParquetException& error) {
      reject_damaged(_path, printable(error.what(), 200).c_str());
    }
  }

  std::string _path;
  /// Pages then come from the same heap as all else, whose memory is used again.
  parquet::ReaderProperties _properties{arrow::system_memory_pool()};
  std::shared_ptr<arrow::io::ReadableFile> _source;
  std::unique_ptr<parquet::ParquetFileReader> _file;
  std::deque<WantedColumn> _wanted;
  RowRange _range{};  // the rows that are left
};

}  // namespace

void temporank_open_parquet(const std::string& path, std::unique_ptr<ParquetReader>& reader) {
  reader = std::make_unique<ArrowReader>(path);
}

}  // namespace temporank::input
