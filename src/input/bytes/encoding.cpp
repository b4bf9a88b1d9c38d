// UTF-8 validation, the signatures of encodings and of foreign formats, and two conversions: that of a label
// from Windows-1252, and that of a whole stream through iconv.
#include "temporank/input/bytes/encoding.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>

#include "temporank/base/error.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/base/processor.hpp"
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
    if (_converter.empty())
      reject("unknown {} '{}'; `iconv -l` lists the names", option("encoding"), _encoding);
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
      reject("'{}' is not valid {} at byte {}: it is truncated, or needs another {}", _text->name(),
             _encoding, _text->offset(), option("encoding"));
    }
    return size - room;
  }

 private:
  std::unique_ptr<Stream> _text;
  std::string _encoding;
  Owner<ConverterKind> _converter;
};

}  // namespace

using namespace std::string_view_literals;

/// Most texts are labels, which are too short for vector instructions. So this takes a word at a time, and
/// the last two may overlap.
bool is_ascii(std::string_view text) {
  std::uint64_t all_bits = 0;
  if (text.size() < 8) {
    for (const char c : text) all_bits |= static_cast<unsigned char>(c);
  } else {
    const std::size_t last = text.size() - 8;
    all_bits = load_word(text.data() + last);
    for (std::size_t place = 0; place < last; place += 8) all_bits |= load_word(text.data() + place);
  }
  return (all_bits & 0x8080808080808080ULL) == 0;
}

bool is_utf8(std::string_view text) {
  if (is_ascii(text)) return true;  // Most text is.
  for (std::size_t k = 0; k < text.size();) {
    const auto lead = static_cast<unsigned char>(text[k++]);
    if (lead < 0x80) continue;
    // The lead byte gives the number of continuation bytes, and each of those adds six bits to the code
    // point.
    const std::size_t more = lead >= 0xF0 ? 3 : (lead >= 0xE0 ? 2 : 1);
    if (lead < 0xC2 || lead > 0xF4 || k + more > text.size()) return false;
    unsigned point = lead & (0x3FU >> more);
    for (const std::size_t end = k + more; k < end; ++k) {
      if ((static_cast<unsigned char>(text[k]) & 0xC0U) != 0x80) return false;
      point = point << 6U | (static_cast<unsigned char>(text[k]) & 0x3FU);
    }
    // A code point must use its shortest form, lie within Unicode, and not be a UTF-16 surrogate.
    constexpr std::array<unsigned, 4> smallest_point{0, 0x80, 0x800, 0x10000};
    if (point < smallest_point[more] || point > 0x10FFFF || (point >= 0xD800 && point < 0xE000)) return false;
  }
  return true;
}

std::string from_windows_1252(std::string_view text) {
  // These are the characters for the bytes 0x80 to 0x9F. Any other byte equals its code point.
  constexpr std::u16string_view from_0x80 = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";
  static_assert(from_0x80.size() == 32);
  std::string result;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    const unsigned point = byte >= 0x80 && byte < 0xA0 ? from_0x80[byte - 0x80U] : byte;
    // UTF-8 takes three, two or one bytes for it. The last of them is appended below.
    if (point >= 0x800) {
      result += static_cast<char>(0xE0U | point >> 12U);
      result += static_cast<char>(0x80U | (point >> 6U & 0x3FU));
    } else if (point >= 0x80) {
      result += static_cast<char>(0xC0U | point >> 6U);
    }
    result += static_cast<char>(point < 0x80 ? point : 0x80U | (point & 0x3FU));
  }
  return result;
}

std::string as_utf8(std::string_view text) {
  return is_utf8(text) ? std::string(text) : from_windows_1252(text);
}

std::string wide_encoding(std::string_view start) {
  // The byte-order mark of UTF-32LE starts with that of UTF-16LE, so it is tested first.
  if (start.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (start.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (start.starts_with("\xFE\xFF")) return "UTF-16BE";
  // Without a byte-order mark, UTF-16 shows in its digits and separators, which have a zero in every other
  // byte. Over a fifth of the bytes must be zeros of one parity, with under a tenth as many of the other.
  const std::size_t size = std::min<std::size_t>(start.size(), 512);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t k = 0; k < size; ++k) zeros[k % 2] += start[k] == '\0' ? 1 : 0;
  if (5 * zeros[1] > size && 10 * zeros[0] < zeros[1]) return "UTF-16LE";
  if (5 * zeros[0] > size && 10 * zeros[1] < zeros[0]) return "UTF-16BE";
  return {};
}

std::string foreign_format(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 13> signatures{
      {{"PAR1\x15", "a Parquet file, which is read only unpacked, from a file, and not beside text"},
       {"ARROW1\0"sv, "an Arrow file"},
       {"\xD0\xCF\x11\xE0", "an Excel workbook"},
       {"SQLite format", "an SQLite database"},
       {"%PDF-", "a PDF document"},
       {"\x89HDF", "an HDF5 file, which is read only when unpacked and alone"},
       {"7z\xBC\xAF", "a 7-Zip archive"},
       {"<?xml", "XML"},
       {"<!DOCTYPE", "a web page, perhaps from a failed download"},
       {"<html", "a web page, perhaps from a failed download"},
       {"{\"", "JSON"},
       {"[{", "JSON"},
       {"%%MatrixMarket", "a Matrix Market matrix, which is read only from a file, and not beside tables"}}};
  const std::string_view content =
      start.substr(std::min(start.find_first_not_of("\xEF\xBB\xBF \t\r\n"), start.size()), 1024);
  for (const auto& [signature, name] : signatures) {
    if (start.starts_with(signature) || content.starts_with(signature)) return std::string(name);
  }
  const auto has = [&](std::string_view part) { return content.find(part) != std::string_view::npos; };
  if (content.starts_with('<') && (has("</") || has("\"/>") || has("\" />") || has(" xmlns"))) return "XML";
  if ((content.starts_with('{') || content.starts_with('[')) && has("\":")) return "JSON";
  // Any other file counts as binary if more than two bytes of its start, and over 4%, are control characters.
  // Hive separates fields and their parts by the characters 1 to 3, so those do not count.
  start = start.substr(0, 1024);
  const auto controls = static_cast<std::size_t>(std::count_if(start.begin(), start.end(), [](char c) {
    return static_cast<unsigned char>(c) < 0x20 && (c < 1 || c > 3) && c != '\t' && c != '\n' && c != '\r';
  }));
  return controls > 2 && 25 * controls > start.size() ? "a binary file" : "";
}

std::unique_ptr<Stream> convert_to_utf8(std::unique_ptr<Stream> text, std::string encoding) {
  std::string name = text->name();
  return std::make_unique<Stream>(std::move(name),
                                  std::make_unique<RecodingSource>(std::move(text), std::move(encoding)));
}

}  // namespace temporank::input
