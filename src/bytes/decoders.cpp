// The byte sources behind the gzip and iconv streams.
#include "temporank/bytes/decoders.hpp"

#include <iconv.h>
#define ZLIB_CONST
#include <zlib.h>

#include "temporank/base/error.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/base/text.hpp"

namespace temporank::bytes {
namespace {

/// Decompresses gzip. It calls zlib directly, because libarchive does not verify gzip's checksum. A file may
/// be several gzip members end to end, and their contents are read as one.
class GzipSource final : public ByteSource {
 public:
  explicit GzipSource(std::unique_ptr<Stream> packed) : _packed(std::move(packed)) {
    // Adding 16 to the window size makes zlib expect gzip's header and trailer.
    if (inflateInit2(&_state, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  GzipSource(const GzipSource&) = delete;
  GzipSource& operator=(const GzipSource&) = delete;
  ~GzipSource() override { inflateEnd(&_state); }

  std::size_t read(char* data, std::size_t size) override {
    _state.next_out = reinterpret_cast<Bytef*>(data);
    _state.avail_out = static_cast<uInt>(size);
    // Returning 0 would signal the end, so the loop goes on until there is some output.
    while (_state.avail_out == size) {
      std::string_view input = _packed->fill(0);
      if (input.empty()) input = _packed->fill(decoder_input_bytes);
      if (_between_members && input.empty()) break;
      // Zeros may follow a member, as when a file is padded to whole tape blocks.
      if (_between_members && input[0] == '\0') {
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

/// Lets an `Owner` hold an iconv descriptor.
struct ConverterKind {
  using Handle = iconv_t;
  static iconv_t none() { return reinterpret_cast<iconv_t>(-1); }  // NOLINT(performance-no-int-to-ptr)
  static void close(iconv_t converter) { iconv_close(converter); }
};

/// Converts text to UTF-8.
class RecodingSource final : public ByteSource {
 public:
  RecodingSource(std::unique_ptr<Stream> text, std::string encoding)
      : _text(std::move(text)),
        _encoding(std::move(encoding)),
        _converter(iconv_open("UTF-8", _encoding.c_str())) {
    if (_converter.empty()) reject("unknown --encoding '{}'; `iconv -l` lists the names", _encoding);
  }
  std::size_t read(char* data, std::size_t size) override {
    const std::string_view input = _text->fill(decoder_input_bytes);
    char* from = const_cast<char*>(input.data());  // iconv does not write to its input.
    std::size_t left = input.size();
    std::size_t room = size;
    iconv(_converter, &from, &left, &data, &room);
    _text->consume(input.size() - left);
    // iconv also stops at a character that the end of `input` cuts in two, which the next call completes. So
    // the text is invalid only if nothing at all could be converted.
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

}  // namespace

std::unique_ptr<Stream> decompress_gzip(std::unique_ptr<Stream> packed) {
  std::string name = packed->name();
  return std::make_unique<Stream>(std::move(name), std::make_unique<GzipSource>(std::move(packed)));
}

std::unique_ptr<Stream> convert_to_utf8(std::unique_ptr<Stream> text, std::string encoding) {
  std::string name = text->name();
  return std::make_unique<Stream>(std::move(name),
                                  std::make_unique<RecodingSource>(std::move(text), std::move(encoding)));
}

[[noreturn]] void reject_damaged(const std::string& name, const char* cause) {
  reject("'{}' is truncated or damaged ({}); fetch or pack it again", printable(name, 400),
         cause != nullptr && *cause != '\0' ? cause : "it ends early");
}

}  // namespace temporank::bytes
