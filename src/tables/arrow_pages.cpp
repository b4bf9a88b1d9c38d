// Arrow has no way to replace a codec. So it is told that the column is not packed, and each page that it
// returns is replaced by an unpacked one.
#include "temporank/tables/arrow_pages.hpp"

#include <arrow/util/config.h>
#include <parquet/column_page.h>
#include <parquet/exception.h>
#include <parquet/metadata.h>

#include "temporank/bytes/snappy.hpp"

namespace temporank::tables {
namespace {

/// As with Arrow's own reader, a page is valid until the next is read.
class SnappyPageReader final : public parquet::PageReader {
 public:
  explicit SnappyPageReader(std::unique_ptr<parquet::PageReader> packed) : _packed(std::move(packed)) {}

  std::shared_ptr<parquet::Page> NextPage() override {
    std::shared_ptr<parquet::Page> page = _packed->NextPage();
    if (const auto* old = dynamic_cast<const parquet::DictionaryPage*>(page.get())) {
      return std::make_shared<parquet::DictionaryPage>(unpack(*old, 0), old->num_values(), old->encoding(),
                                                       old->is_sorted());
    }
    if (const auto* old = dynamic_cast<const parquet::DataPageV1*>(page.get())) {
      return std::make_shared<parquet::DataPageV1>(
          unpack_data(*old, 0), old->num_values(), old->encoding(), old->definition_level_encoding(),
          old->repetition_level_encoding(), old->uncompressed_size());
    }
    const auto* old = dynamic_cast<const parquet::DataPageV2*>(page.get());
    if (old == nullptr || !old->is_compressed()) return page;
    const std::int32_t definitions = old->definition_levels_byte_length();
    const std::int32_t repetitions = old->repetition_levels_byte_length();
    return std::make_shared<parquet::DataPageV2>(
        unpack_data(*old, std::int64_t{definitions} + repetitions), old->num_values(), old->num_nulls(),
        old->num_rows(), old->encoding(), definitions, repetitions, old->uncompressed_size());
  }

  void set_max_page_header_size(std::uint32_t size) override { _packed->set_max_page_header_size(size); }

 private:
  /// The first `plain` bytes of the page are not packed. A page of nulls may have nothing after them.
  std::shared_ptr<arrow::Buffer> unpack(const parquet::Page& page, std::int64_t plain) {
    if (plain < 0 || plain > page.size())
      throw parquet::ParquetException("a page is shorter than its levels");
    _bytes.assign(page.data(), page.data() + plain);
    if (plain < page.size() &&
        !bytes::append_unpacked_snappy(_bytes, {page.data() + plain, page.data() + page.size()}))
      throw parquet::ParquetException("a page is not valid Snappy data");
    return std::make_shared<arrow::Buffer>(_bytes.data(), count_of(_bytes));
  }

  std::shared_ptr<arrow::Buffer> unpack_data(const parquet::DataPage& page, std::int64_t plain) {
    std::shared_ptr<arrow::Buffer> bytes = unpack(page, plain);
    if (bytes->size() != page.uncompressed_size())
      throw parquet::ParquetException("a page does not unpack to its stated size");
    return bytes;
  }

  std::unique_ptr<parquet::PageReader> _packed;
  Buffer<std::uint8_t> _bytes;
};

}  // namespace

std::shared_ptr<parquet::ColumnReader> open_column(const std::shared_ptr<arrow::io::RandomAccessFile>& source,
                                                   parquet::ReaderProperties& properties,
                                                   parquet::ParquetFileReader& file, int group, int column) {
  using Version = parquet::ApplicationVersion;
  const std::shared_ptr<parquet::FileMetaData> metadata = file.metadata();
  const std::unique_ptr<parquet::ColumnChunkMetaData> chunk = metadata->RowGroup(group)->ColumnChunk(column);
  // This also checks that the column lies within the file.
  std::shared_ptr<parquet::ColumnReader> arrows_own = file.RowGroup(group)->Column(column);
  // Two old writers described their pages wrongly, which only Arrow's own path allows for.
  if (chunk->compression() != parquet::Compression::SNAPPY || chunk->crypto_metadata() ||
      metadata->writer_version().VersionLt(Version::PARQUET_816_FIXED_VERSION()) ||
      metadata->writer_version().VersionLt(Version::PARQUET_CPP_10353_FIXED_VERSION()))
    return arrows_own;
  std::int64_t begin = chunk->data_page_offset();
  if (chunk->has_dictionary_page() && chunk->dictionary_page_offset() > 0)
    begin = std::min(begin, chunk->dictionary_page_offset());
  const parquet::ColumnDescriptor* descriptor = metadata->schema()->Column(column);
  std::unique_ptr<parquet::PageReader> packed =
      parquet::PageReader::Open(properties.GetStream(source, begin, chunk->total_compressed_size()),
                                chunk->num_values(), parquet::Compression::UNCOMPRESSED, properties
#if ARROW_VERSION_MAJOR >= 25
                                ,
                                *descriptor
#endif
      );
  return parquet::ColumnReader::Make(descriptor, std::make_unique<SnappyPageReader>(std::move(packed)));
}

}  // namespace temporank::tables
