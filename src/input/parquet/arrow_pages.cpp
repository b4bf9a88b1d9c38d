// Arrow has no way to replace a codec. So it is told that the column is not packed, and each page that it
// returns is replaced by an unpacked one.
#include "temporank/input/parquet/arrow_pages.hpp"

#include <arrow/util/config.h>
#include <parquet/column_page.h>
#include <parquet/exception.h>
#include <parquet/metadata.h>

#include <array>
#include <functional>

#include "temporank/input/bytes/snappy.hpp"

namespace temporank::input {
namespace {

void unpack_pages(std::span<const SnappyBlock> blocks) {
  if (!unpack_snappy(blocks)) throw parquet::ParquetException("a page is not valid Snappy data");
}

/// Unpacks the pages two at a time, which is faster. As with Arrow's own reader, a page is valid until the
/// next is read.
class SnappyPageReader final : public parquet::PageReader {
 public:
  /// Adds the first pages to `first_blocks`, which the caller must unpack before any page is read.
  SnappyPageReader(std::unique_ptr<parquet::PageReader> packed, bool holds_strings,
                   std::vector<SnappyBlock>& first_blocks)
      : _packed(std::move(packed)), _holds_strings(holds_strings) {
    load_pages(first_blocks);
  }

  std::shared_ptr<parquet::Page> NextPage() override {
    if (_next == _slots.size()) {
      std::vector<SnappyBlock> blocks;
      load_pages(blocks);
      unpack_pages(blocks);
      _next = 0;
    }
    return _slots[_next++].unpacked_page();
  }

  void set_max_page_header_size(std::uint32_t size) override { _packed->set_max_page_header_size(size); }

 private:
  /// A page of Arrow's, of which only the header may be used, and its contents, packed and unpacked.
  struct Slot {
    /// The levels at the start of a page of version 2 are not packed, and a page of nulls may have nothing
    /// after them.
    void load(std::shared_ptr<parquet::Page> next) {
      page = std::move(next);
      bytes.clear();
      packed = {};
      if (!page) return;
      std::int64_t plain = 0;
      if (const auto* data = page_as<parquet::DataPageV2>(parquet::PageType::DATA_PAGE_V2)) {
        plain = data->is_compressed() ? std::int64_t{data->definition_levels_byte_length()} +
                                            data->repetition_levels_byte_length()
                                      : data->size();
      }
      if (plain < 0 || plain > page->size())
        throw parquet::ParquetException("a page is shorter than its levels");
      // Arrow reads each page into a buffer of its own, but does not promise that.
      contents = page->buffer();
      if (contents.use_count() > 2 || contents->parent() || !contents->is_mutable()) {
        PARQUET_ASSIGN_OR_THROW(contents, contents->CopySlice(0, contents->size()));
      }
      append(bytes, contents->data(), static_cast<std::size_t>(plain));
      packed = {contents->data() + plain, contents->data() + contents->size()};
    }

    /// Returns null at the end of the column.
    std::shared_ptr<parquet::Page> unpacked_page() const {
      const auto plain = std::make_shared<arrow::Buffer>(bytes.data(), count_of(bytes));
      if (const auto* old = page_as<parquet::DictionaryPage>(parquet::PageType::DICTIONARY_PAGE))
        return std::make_shared<parquet::DictionaryPage>(plain, old->num_values(), old->encoding(),
                                                         old->is_sorted());
      if (const auto* old = page_as<parquet::DataPageV1>(parquet::PageType::DATA_PAGE)) {
        return std::make_shared<parquet::DataPageV1>(plain, old->num_values(), old->encoding(),
                                                     old->definition_level_encoding(),
                                                     old->repetition_level_encoding(), checked_size(*old));
      }
      const auto* old = page_as<parquet::DataPageV2>(parquet::PageType::DATA_PAGE_V2);
      if (old == nullptr) return page;
      return std::make_shared<parquet::DataPageV2>(
          plain, old->num_values(), old->num_nulls(), old->num_rows(), old->encoding(),
          old->definition_levels_byte_length(), old->repetition_levels_byte_length(), checked_size(*old));
    }

    /// Returns null unless the page has this type. Older versions of Arrow allow no `dynamic_cast` of a page.
    template <class Page>
    const Page* page_as(parquet::PageType::type type) const {
      return page && page->type() == type ? static_cast<const Page*>(page.get()) : nullptr;
    }

    std::int64_t checked_size(const parquet::DataPage& header) const {
      if (header.uncompressed_size() != count_of(bytes))
        throw parquet::ParquetException("a page does not unpack to its stated size");
      return count_of(bytes);
    }

    std::shared_ptr<parquet::Page> page;
    std::shared_ptr<arrow::Buffer> contents;
    std::span<const std::uint8_t> packed;  // the part of `contents` that must be unpacked
    Buffer<std::uint8_t> bytes;
  };

  void load_pages(std::vector<SnappyBlock>& blocks) {
    for (Slot& slot : _slots) {
      slot.load(_packed->NextPage());
      if (!slot.packed.empty()) blocks.push_back({slot.packed, &slot.bytes, _holds_strings});
    }
  }

  std::unique_ptr<parquet::PageReader> _packed;
  bool _holds_strings;
  std::array<Slot, 2> _slots;
  std::size_t _next = 0;
};

using PageFilter = std::function<bool(const parquet::DataPageStats&)>;

/// Returns the unpacked pages of a column, without the data pages for which `skip` is true.
/// `first_blocks` is as for a `SnappyPageReader`.
std::unique_ptr<parquet::PageReader> open_pages(const std::shared_ptr<arrow::io::RandomAccessFile>& source,
                                                parquet::ReaderProperties& properties,
                                                parquet::ParquetFileReader& file, int group, int column,
                                                PageFilter skip, std::vector<SnappyBlock>& first_blocks) {
  using Version = parquet::ApplicationVersion;
  const std::shared_ptr<parquet::FileMetaData> metadata = file.metadata();
  const std::unique_ptr<parquet::ColumnChunkMetaData> chunk = metadata->RowGroup(group)->ColumnChunk(column);
  // Two old writers described their pages wrongly, which only Arrow's own path allows for.
  if (chunk->compression() != parquet::Compression::SNAPPY || chunk->crypto_metadata() ||
      metadata->writer_version().VersionLt(Version::PARQUET_816_FIXED_VERSION()) ||
      metadata->writer_version().VersionLt(Version::PARQUET_CPP_10353_FIXED_VERSION())) {
    std::unique_ptr<parquet::PageReader> pages = file.RowGroup(group)->GetColumnPageReader(column);
    pages->set_data_page_filter(std::move(skip));
    return pages;
  }
  const std::optional<ByteRange> range = bytes_of_column(*source, *chunk);
  if (!range) throw parquet::ParquetException("a column lies outside the file");
  std::unique_ptr<parquet::PageReader> packed =
      parquet::PageReader::Open(properties.GetStream(source, range->begin, range->size), chunk->num_values(),
                                parquet::Compression::UNCOMPRESSED, properties
#if ARROW_VERSION_MAJOR >= 25
                                ,
                                *metadata->schema()->Column(column)
#endif
      );
  packed->set_data_page_filter(std::move(skip));
  return std::make_unique<SnappyPageReader>(std::move(packed), chunk->type() == parquet::Type::BYTE_ARRAY,
                                            first_blocks);
}

}  // namespace

std::optional<ByteRange> bytes_of_column(arrow::io::RandomAccessFile& source,
                                         const parquet::ColumnChunkMetaData& chunk) {
  std::int64_t begin = chunk.data_page_offset();
  if (chunk.has_dictionary_page() && chunk.dictionary_page_offset() > 0)
    begin = std::min(begin, chunk.dictionary_page_offset());
  PARQUET_ASSIGN_OR_THROW(const std::int64_t file_size, source.GetSize());
  const std::int64_t size = chunk.total_compressed_size();
  if (begin < 0 || size < 0 || size > file_size - begin) return {};
  return ByteRange{begin, size};
}

std::vector<OpenColumn> open_columns(const std::shared_ptr<arrow::io::RandomAccessFile>& source,
                                     parquet::ReaderProperties& properties, parquet::ParquetFileReader& file,
                                     const RowRange& range, const std::vector<std::size_t>& wanted) {
  // The filters live as long as the readers. Each value of a page, null or not, is one row.
  const auto early_rows = std::make_shared<std::vector<std::int64_t>>(wanted.size(), range.begin);
  std::vector<OpenColumn> columns(wanted.size());
  std::vector<SnappyBlock> first_blocks;
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    PageFilter skip = [early_rows, k, arrived = false](const parquet::DataPageStats& page) mutable {
      arrived = arrived || page.num_values > (*early_rows)[k];
      if (!arrived) (*early_rows)[k] -= page.num_values;
      return !arrived;
    };
    const auto column = static_cast<int>(wanted[k]);
    columns[k].reader =
        parquet::ColumnReader::Make(file.metadata()->schema()->Column(column),
                                    open_pages(source, properties, file, static_cast<int>(range.group),
                                               column, std::move(skip), first_blocks),
                                    properties.memory_pool());
  }
  // A dictionary is far larger than the page after it, so those of different columns are unpacked side by
  // side.
  unpack_pages(first_blocks);
  for (std::size_t k = 0; k < wanted.size(); ++k) {
    columns[k].reader->HasNext();  // This reads on to the first page that is not skipped.
    columns[k].early_rows = (*early_rows)[k];
  }
  return columns;
}

}  // namespace temporank::input
