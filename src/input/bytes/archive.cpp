// The calls to libarchive. It is given no compression filters, because the `Unpacker` removes one layer of
// packing at a time.
#include "temporank/input/bytes/archive.hpp"

#include <archive.h>
#include <archive_entry.h>

#include <algorithm>
#include <cstdlib>

#include "temporank/input/bytes/encoding.hpp"

namespace temporank::input {
namespace {

/// Reads the current member of an archive that someone else owns.
class MemberSource final : public ByteSource {
 public:
  explicit MemberSource(Archive& archive) : _archive(archive) {}
  std::size_t read(char* data, std::size_t size) override { return _archive.read(data, size); }

 private:
  Archive& _archive;
};

bool is_zip(std::string_view start) {
  return start.starts_with("PK\3\4") || start.starts_with("PK\5\6");  // The second is an empty one.
}

/// A tar header has 512 bytes, with their sum in octal at byte 148. The eight bytes of that field count as
/// blanks.
bool is_tar(std::string_view start) {
  if (start.size() < 512 || start.substr(0, 512).find('\0') == std::string_view::npos) return false;
  long sum = 0;
  for (std::size_t k = 0; k < 512; ++k)
    sum += k >= 148 && k < 156 ? ' ' : static_cast<unsigned char>(start[k]);
  return start.substr(257, 5) == "ustar" ||
         sum == std::strtol(std::string(start.substr(148, 8)).c_str(), nullptr, 8);
}

/// The number of entries, modulo 2^16, that the record at the end of a zip counts. Returns nothing without
/// that record.
std::optional<std::uint64_t> zip_entries(std::string_view tail) {
  const std::size_t record = tail.rfind("PK\5\6");
  if (record == std::string_view::npos || record + 22 > tail.size()) return {};
  const auto count_at = [&](std::size_t place) {
    return static_cast<unsigned char>(tail[place]) + 256U * static_cast<unsigned char>(tail[place + 1]);
  };
  const std::uint64_t count = count_at(record + 10);
  // A large archive has the true count in a second record before that one.
  const std::size_t large = tail.rfind("PK\6\6", record);
  return count == 0xFFFF && large != std::string_view::npos && large + 56 <= record ? count_at(large + 32)
                                                                                    : count;
}

}  // namespace

bool is_archive(std::string_view start) {
  return is_zip(start) || is_tar(start);
}

Archive::Archive(std::unique_ptr<Stream> packed)
    : _packed(std::move(packed)),
      _is_zip(is_zip(_packed->fill(signature_bytes))),
      _handle(archive_read_new()) {
  if (_is_zip) {
    archive_read_support_format_zip_streamable(_handle);
  } else {
    archive_read_support_format_tar(_handle);
    // Otherwise reading stops at the first block of zeros, and loses what `cat` appended or a hole in the
    // file hides.
    archive_read_set_options(_handle, "tar:read_concatenated_archives");
  }
  if (archive_read_open(_handle, this, nullptr, supply_input, nullptr) != ARCHIVE_OK) fail();
}

std::optional<Archive::Member> Archive::next() {
  for (archive_entry* entry = nullptr;;) {
    const int status = archive_read_next_header(_handle, &entry);
    if (_input_error || (status != ARCHIVE_OK && status != ARCHIVE_WARN && status != ARCHIVE_EOF)) fail();
    if (status == ARCHIVE_EOF) break;
    ++_entries;
    const char* path = archive_entry_pathname(entry);
    const char* link = archive_entry_size(entry) == 0 ? archive_entry_hardlink(entry) : nullptr;
    Member member{path != nullptr ? as_utf8(path) : "member", link != nullptr ? as_utf8(link) : "",
                  archive_entry_filetype(entry) == AE_IFLNK};
    if (archive_entry_filetype(entry) == AE_IFREG || link != nullptr || member.is_symbolic_link)
      return member;
  }
  require_whole();
  return {};
}

/// Reads the rest of the input, which also verifies the checksum of a compressed file around the archive.
void Archive::require_whole() {
  const bool has_closing_blocks = archive_filter_bytes(_handle, 0) > archive_read_header_position(_handle);
  while (!next_input().empty()) {
  }
  if (!_is_zip && !has_closing_blocks)
    reject_damaged(name(), "it ends after a member, without the mark of its end");
  if (!_is_zip) return;
  const std::optional<std::uint64_t> listed = zip_entries(_tail);
  if (!listed) reject_damaged(name(), "its directory is missing");
  if (*listed != _entries % 0x10000)
    reject_damaged(name(), "its members are not those that its directory lists");
}

std::size_t Archive::read(char* data, std::size_t size) {
  const la_ssize_t count = archive_read_data(_handle, data, size);
  if (count < 0) fail();
  return static_cast<std::size_t>(count);
}

/// libarchive reads the stream's buffer in place, so the bytes of one call are consumed only in the next.
std::string_view Archive::next_input() {
  constexpr std::size_t tail_bytes = 66'000;  // A comment of up to 64 KiB may follow a zip's last record.
  _packed->consume(std::exchange(_supplied, 0));
  const std::string_view input = _packed->fill(decoder_input_bytes);
  _supplied = input.size();
  if (_is_zip) {
    _tail.erase(0, _tail.size() - std::min(_tail.size(), tail_bytes));
    _tail += input;
  }
  return input;
}

/// This is libarchive's read callback. An exception must not unwind through C code, so it is kept for `fail`.
ssize_t Archive::supply_input(archive* /*handle*/, void* context, const void** data) {
  auto& self = *static_cast<Archive*>(context);
  try {
    const std::string_view input = self.next_input();
    *data = input.data();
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

}  // namespace temporank::input
