#include "temporank/bytes/stream.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "temporank/base/error.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/base/text.hpp"
#include "temporank/bytes/encoding.hpp"

namespace temporank::bytes {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t block_bytes = 1U << 17U;
/// Enough to see any signature: tar has its own at byte 257.
constexpr std::size_t signature_bytes = 512;

enum class Wrapping { none, gzip, compressed, archive };

Wrapping wrapping_of(std::string_view start) {
  if (start.starts_with("\x1F\x8B")) return Wrapping::gzip;
  if (start.starts_with("BZh") && (start.size() < 10 || start[4] == '1' || start[4] == '\x17')) {
    return Wrapping::compressed;
  }
  for (const std::string_view mark :
       {"\xFD\x37zXZ"sv, "\x28\xB5\x2F\xFD"sv, "\x50\x2A\x4D\x18"sv, "\x04\x22\x4D\x18"sv}) {
    if (start.starts_with(mark)) return Wrapping::compressed;
  }
  const bool tar = start.size() > 263 && start.substr(257, 5) == "ustar" && start[99] == '\0';
  return tar || start.starts_with("PK\3\4") || start.starts_with("PK\5\6") ? Wrapping::archive
                                                                           : Wrapping::none;
}

[[noreturn]] void reject_damaged(const std::string& name, const char* cause) {
  reject("'{}' is truncated or damaged ({}); fetch or pack it again", printable(name, 400),
         cause != nullptr && *cause != '\0' ? cause : "it ends early");
}

class FileSource final : public ByteSource {
 public:
  FileSource(std::string path, std::int64_t offset)
      : _path(std::move(path)),
        _file(_path == "-" ? dup(STDIN_FILENO) : open(_path.c_str(), O_RDONLY | O_CLOEXEC)),
        _start(offset) {
    if (_file.empty() || (offset > 0 && lseek(_file, offset, SEEK_SET) < 0)) {
      fail_on_file(Exit::bad_input, "cannot read", _path);
    }
  }
  std::size_t read(char* data, std::size_t size) override {
    announce();
    ssize_t count = 0;
    while ((count = ::read(_file, data, size)) < 0) {
      if (errno != EINTR) fail_on_file(Exit::bad_input, "cannot read", _path);
    }
    _read += count;
    return static_cast<std::size_t>(count);
  }

 private:
  /// Linux's own read-ahead can cost more than parsing when the file is only partly cached. A mere sample
  /// announces little.
  void announce() {
    constexpr std::int64_t part = 1 << 20;
    for (; _announced < std::min(2 * _read, _read + 16 * part); _announced += part)
      posix_fadvise(_file, _start + _announced, part, POSIX_FADV_WILLNEED);
  }

  std::string _path;
  Descriptor _file;
  std::int64_t _start;
  std::int64_t _read = 0;
  std::int64_t _announced = 0;
};

/// zlib itself, because libarchive does not verify gzip's checksum.
class GzipSource final : public ByteSource {
 public:
  explicit GzipSource(std::unique_ptr<Stream> packed) : _packed(std::move(packed)) {
    if (inflateInit2(&_state, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  GzipSource(const GzipSource&) = delete;
  GzipSource& operator=(const GzipSource&) = delete;
  ~GzipSource() override { inflateEnd(&_state); }

  std::size_t read(char* data, std::size_t size) override {
    _state.next_out = reinterpret_cast<Bytef*>(data);
    _state.avail_out = static_cast<uInt>(size);
    while (_state.avail_out == size) {
      std::string_view input = _packed->fill(0);
      if (input.empty()) input = _packed->fill(block_bytes);
      if (_between_members && input.empty()) break;
      if (_between_members && input[0] == '\0') {  // padding, as tape blocks leave
        _packed->consume(1);
        continue;
      }
      _state.next_in = reinterpret_cast<const Bytef*>(input.data());
      _state.avail_in = static_cast<uInt>(input.size());
      const int status = inflate(&_state, Z_NO_FLUSH);
      _packed->consume(input.size() - _state.avail_in);
      if (status != Z_OK && status != Z_STREAM_END) reject_damaged(_packed->name(), _state.msg);
      _between_members = status == Z_STREAM_END;
      if (_between_members) inflateReset(&_state);
    }
    return size - _state.avail_out;
  }

 private:
  std::unique_ptr<Stream> _packed;
  z_stream _state{};
  bool _between_members = false;
};

struct ConverterKind {
  using Handle = iconv_t;
  static iconv_t none() { return reinterpret_cast<iconv_t>(-1); }  // NOLINT(performance-no-int-to-ptr)
  static void close(iconv_t converter) { iconv_close(converter); }
};

class RecodingSource final : public ByteSource {
 public:
  RecodingSource(std::unique_ptr<Stream> text, std::string encoding)
      : _text(std::move(text)),
        _encoding(std::move(encoding)),
        _converter(iconv_open("UTF-8", _encoding.c_str())) {
    if (_converter.empty()) reject("unknown --encoding '{}'; `iconv -l` lists the names", _encoding);
  }
  std::size_t read(char* data, std::size_t size) override {
    const std::string_view input = _text->fill(block_bytes);
    char* from = const_cast<char*>(input.data());  // iconv does not write through it
    std::size_t left = input.size();
    std::size_t room = size;
    iconv(_converter, &from, &left, &data, &room);
    _text->consume(input.size() - left);
    if (room == size && left > 0) {
      reject("'{}' is not valid {} at byte {}: it is truncated, or needs another --encoding", _text->name(),
             _encoding, _text->offset());
    }
    return size - room;
  }

 private:
  std::unique_ptr<Stream> _text;
  std::string _encoding;
  Owner<ConverterKind> _converter;
};

struct ArchiveKind {
  using Handle = archive*;
  static archive* none() { return nullptr; }
  static void close(archive* handle) { archive_read_free(handle); }
};

}  // namespace

/// libarchive over a stream: the members of a zip or tar file, or the content of a compressed file.
class Archive {
 public:
  Archive(std::unique_ptr<Stream> packed, bool members)
      : _packed(std::move(packed)), _handle(archive_read_new()) {
    if (members) {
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
    if (archive_read_open(_handle, this, nullptr, feed, nullptr) != ARCHIVE_OK) fail();
    if (!members && archive_filter_count(_handle) < 2) fail();
  }
  const std::string& name() const { return _packed->name(); }

  /// Moves to the next ordinary file. False at the end.
  bool next(std::string& member) {
    for (archive_entry* entry = nullptr;;) {
      const int status = archive_read_next_header(_handle, &entry);
      if (status == ARCHIVE_EOF) break;
      if (status != ARCHIVE_OK && status != ARCHIVE_WARN) fail();
      if (archive_entry_filetype(entry) != AE_IFREG) continue;
      const char* path = archive_entry_pathname(entry);
      member = path != nullptr ? as_utf8(path) : "member";
      return true;
    }
    // A checksum around the archive comes after its end.
    while (!_packed->fill(block_bytes).empty()) _packed->consume(_packed->fill(0).size());
    _lent = 0;
    return false;
  }

  std::size_t read(char* data, std::size_t size) {
    const la_ssize_t count = archive_read_data(_handle, data, size);
    if (count < 0) fail();
    return static_cast<std::size_t>(count);
  }

 private:
  static la_ssize_t feed(archive* /*handle*/, void* context, const void** data) {
    auto& self = *static_cast<Archive*>(context);
    try {
      self._packed->consume(self._lent);
      const std::string_view block = self._packed->fill(block_bytes);
      *data = block.data();
      self._lent = block.size();
      return static_cast<la_ssize_t>(block.size());
    } catch (...) {
      self._inner_error = std::current_exception();
      return -1;
    }
  }
  [[noreturn]] void fail() const {
    if (_inner_error) std::rethrow_exception(_inner_error);
    reject_damaged(name(), archive_error_string(_handle));
  }

  std::unique_ptr<Stream> _packed;
  std::size_t _lent = 0;
  std::exception_ptr _inner_error;
  Owner<ArchiveKind> _handle;
};

namespace {

class MemberSource final : public ByteSource {
 public:
  explicit MemberSource(Archive& archive) : _archive(archive) {}
  std::size_t read(char* data, std::size_t size) override { return _archive.read(data, size); }

 private:
  Archive& _archive;
};

class CompressedSource final : public ByteSource {
 public:
  explicit CompressedSource(std::unique_ptr<Stream> packed) : _archive(std::move(packed), false) {
    std::string unused;
    _empty = !_archive.next(unused);
  }
  std::size_t read(char* data, std::size_t size) override { return _empty ? 0 : _archive.read(data, size); }

 private:
  Archive _archive;
  bool _empty = false;
};

template <class Source, class... Args>
std::unique_ptr<Stream> through(std::unique_ptr<Stream> inner, Args... args) {
  std::string name = inner->name();
  return std::make_unique<Stream>(std::move(name), std::make_unique<Source>(std::move(inner), args...));
}

}  // namespace

Stream::Stream(std::string name, std::unique_ptr<ByteSource> source, std::int64_t offset)
    : _name(std::move(name)), _source(std::move(source)), _buffer(text_padding, 0), _offset(offset) {}

std::string_view Stream::fill(std::size_t size) {
  constexpr std::size_t slack = 16;  // so that a source always has room for a whole character
  if (_end - _begin < size && !_ended) {
    std::memmove(_buffer.data(), _buffer.data() + _begin, _end - _begin);
    _end -= std::exchange(_begin, 0);
    const std::size_t room = std::max(size, signature_bytes) + slack;
    if (_buffer.size() < room + text_padding) _buffer.resize(room + text_padding);
    while (_end < size && !_ended) {
      const std::size_t count = _source->read(_buffer.data() + _end, room - _end);
      _ended = count == 0;
      _end += count;
    }
    std::memset(_buffer.data() + _end, 0, text_padding);
  }
  return {_buffer.data() + _begin, _end - _begin};
}

void Stream::consume(std::size_t size) {
  _begin += size;
  _offset += static_cast<std::int64_t>(size);
}

std::unique_ptr<Stream> open_file(const std::string& path, std::int64_t offset) {
  return std::make_unique<Stream>(path == "-" ? "standard input" : path,
                                  std::make_unique<FileSource>(path, offset), offset);
}

bool needs_decoding(std::string_view start) {
  return wrapping_of(start) != Wrapping::none || !wide_encoding(start).empty();
}

bool is_companion(std::string_view path) {
  const std::string name = lower_case(path.substr(path.rfind('/') + 1));
  const auto starts = {".", "_", "readme", "license", "licence", "meta.", "ent.", "nodes.csv", "gprops.csv"};
  const auto ends = {".md", ".pdf", ".html", ".png", ".crc", ".md5", ".sha256", ".partial", "thumbs.db"};
  return path.find("__MACOSX/") != std::string_view::npos ||
         std::any_of(starts.begin(), starts.end(), [&](const char* s) { return name.starts_with(s); }) ||
         std::any_of(ends.begin(), ends.end(), [&](const char* s) { return name.ends_with(s); });
}

Unpacker::Unpacker(std::unique_ptr<Stream> file, std::string encoding)
    : _encoding(std::move(encoding)), _file(std::move(file)) {}

Unpacker::~Unpacker() {
  _text.reset();
  while (!_archives.empty()) _archives.pop_back();
}

std::unique_ptr<Stream> Unpacker::next_member() {
  if (_file) return std::move(_file);
  for (std::string member; !_archives.empty();) {
    Archive& archive = *_archives.back();
    if (!archive.next(member)) {
      _archives.pop_back();
    } else if (member == "[Content_Types].xml" || member == "mimetype" || member.starts_with("xl/") ||
               member.starts_with("docProps/") || member.starts_with("_rels/")) {
      reject("'{}' is a spreadsheet or office document; save it as CSV", archive.name());
    } else if (is_companion(member)) {
      _skipped.push_back(printable(member));
    } else {
      return std::make_unique<Stream>(archive.name() + ":" + printable(member, 200),
                                      std::make_unique<MemberSource>(archive));
    }
  }
  return nullptr;
}

Stream* Unpacker::next() {
  constexpr std::size_t deepest = 8;
  _text.reset();
  _text = next_member();
  for (std::size_t depth = 0; _text; ++depth) {
    if (depth > deepest || _archives.size() > deepest)
      reject("'{}' is packed too deeply; unpack it", _text->name());
    const std::string_view start = _text->fill(signature_bytes);
    switch (wrapping_of(start)) {
      case Wrapping::gzip:
        _text = through<GzipSource>(std::move(_text));
        break;
      case Wrapping::compressed:
        _text = through<CompressedSource>(std::move(_text));
        break;
      case Wrapping::archive:
        _archives.push_back(std::make_unique<Archive>(std::move(_text), true));
        _text = next_member();
        depth = 0;
        break;
      case Wrapping::none:
        const std::string encoding = _encoding.empty() ? wide_encoding(start) : _encoding;
        if (!encoding.empty()) _text = through<RecodingSource>(std::move(_text), encoding);
        return _text.get();
    }
  }
  return nullptr;
}

}  // namespace temporank::bytes
