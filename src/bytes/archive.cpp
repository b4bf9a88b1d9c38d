// The calls to libarchive. Each reader is given either archive formats or compression filters, never both,
// because the `Unpacker` removes one layer of packing at a time.
#include "temporank/bytes/archive.hpp"

#include <archive.h>
#include <archive_entry.h>

#include "temporank/bytes/decoders.hpp"
#include "temporank/bytes/encoding.hpp"

namespace temporank::bytes {
namespace {

/// Reads the current member of an archive that someone else owns.
class MemberSource final : public ByteSource {
 public:
  explicit MemberSource(Archive& archive) : _archive(archive) {}
  std::size_t read(char* data, std::size_t size) override { return _archive.read(data, size); }

 private:
  Archive& _archive;
};

/// Reads the content of a compressed file. If that is empty, libarchive reports no member at all.
class CompressedSource final : public ByteSource {
 public:
  explicit CompressedSource(std::unique_ptr<Stream> packed)
      : _archive(std::move(packed), Archive::Format::compressed) {
    std::string unused;
    _empty = !_archive.next(unused);
  }
  std::size_t read(char* data, std::size_t size) override { return _empty ? 0 : _archive.read(data, size); }

 private:
  Archive _archive;
  bool _empty = false;
};

}  // namespace

Archive::Archive(std::unique_ptr<Stream> packed, Format format)
    : _packed(std::move(packed)), _handle(archive_read_new()) {
  if (format == Format::zip_or_tar) {
    archive_read_support_format_tar(_handle);
    archive_read_support_format_zip_streamable(_handle);
  } else {
    archive_read_support_filter_bzip2(_handle);
    archive_read_support_filter_xz(_handle);
    archive_read_support_filter_zstd(_handle);
    archive_read_support_filter_lz4(_handle);
    archive_read_support_format_raw(_handle);
    archive_read_support_format_empty(_handle);
  }
  if (archive_read_open(_handle, this, nullptr, supply_input, nullptr) != ARCHIVE_OK) fail();
  // The uncompressed input counts as one filter, so a second one shows that the compression was recognised.
  if (format == Format::compressed && archive_filter_count(_handle) < 2) fail();
}

bool Archive::next(std::string& member) {
  for (archive_entry* entry = nullptr;;) {
    const int status = archive_read_next_header(_handle, &entry);
    if (status == ARCHIVE_EOF) break;
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) fail();
    if (archive_entry_filetype(entry) != AE_IFREG) continue;
    const char* path = archive_entry_pathname(entry);
    member = path != nullptr ? as_utf8(path) : "member";
    return true;
  }
  // If the archive is inside a compressed file, that file's checksum comes after the archive's end. Reading
  // the rest of the input has it verified.
  while (!_packed->fill(decoder_input_bytes).empty()) _packed->consume(_packed->fill(0).size());
  _supplied = 0;
  return false;
}

std::size_t Archive::read(char* data, std::size_t size) {
  const la_ssize_t count = archive_read_data(_handle, data, size);
  if (count < 0) fail();
  return static_cast<std::size_t>(count);
}

/// This is libarchive's read callback. libarchive reads the stream's buffer in place, so the bytes of one
/// call are consumed only in the next. An exception must not unwind through C code, so it is kept for `fail`.
ssize_t Archive::supply_input(archive* /*handle*/, void* context, const void** data) {
  auto& self = *static_cast<Archive*>(context);
  try {
    self._packed->consume(self._supplied);
    const std::string_view input = self._packed->fill(decoder_input_bytes);
    *data = input.data();
    self._supplied = input.size();
    return static_cast<ssize_t>(input.size());
  } catch (...) {
    self._input_error = std::current_exception();
    return -1;
  }
}

/// Throws the error of the input stream if there was one, and otherwise that of libarchive.
void Archive::fail() const {
  if (_input_error) std::rethrow_exception(_input_error);
  reject_damaged(name(), archive_error_string(_handle));
}

void Archive::HandleKind::close(archive* handle) {
  archive_read_free(handle);
}

std::unique_ptr<Stream> open_member(Archive& archive, std::string name) {
  return std::make_unique<Stream>(std::move(name), std::make_unique<MemberSource>(archive));
}

std::unique_ptr<Stream> decompress_with_libarchive(std::unique_ptr<Stream> packed) {
  std::string name = packed->name();
  return std::make_unique<Stream>(std::move(name), std::make_unique<CompressedSource>(std::move(packed)));
}

}  // namespace temporank::bytes
