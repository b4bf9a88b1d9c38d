// The byte source that converts an encoding.
#include "temporank/input/bytes/recode.hpp"

#include <iconv.h>

#include "temporank/base/error.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/base/text.hpp"

namespace temporank::input {
namespace {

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

std::unique_ptr<Stream> convert_to_utf8(std::unique_ptr<Stream> text, std::string encoding) {
  std::string name = text->name();
  return std::make_unique<Stream>(std::move(name),
                                  std::make_unique<RecodingSource>(std::move(text), std::move(encoding)));
}

}  // namespace temporank::input
