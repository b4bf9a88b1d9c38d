// The signatures of the packed formats, the names of companion files, and the loop that stacks decoders.
#include "temporank/bytes/unpacker.hpp"

#include <algorithm>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/bytes/archive.hpp"
#include "temporank/bytes/decoders.hpp"
#include "temporank/bytes/encoding.hpp"

namespace temporank::bytes {
namespace {

enum class Packing {
  none,
  gzip,
  compressed,  // bzip2, xz, zstd or lz4
  archive,     // zip or tar
};

/// The outermost packing of a file that starts with `start`.
Packing packing_of(std::string_view start) {
  if (start.starts_with("\x1F\x8B")) return Packing::gzip;
  // A text could start with "BZh" too. In bzip2, byte 4 begins the marker of either a block or the stream's
  // end.
  if (start.starts_with("BZh") && (start.size() < 10 || start[4] == '1' || start[4] == '\x17')) {
    return Packing::compressed;
  }
  constexpr std::string_view xz = "\xFD\x37zXZ";
  constexpr std::string_view zstd = "\x28\xB5\x2F\xFD";
  constexpr std::string_view skippable_frame = "\x50\x2A\x4D\x18";  // zstd and lz4 may start with one.
  constexpr std::string_view lz4 = "\x04\x22\x4D\x18";
  for (const std::string_view signature : {xz, zstd, skippable_frame, lz4}) {
    if (start.starts_with(signature)) return Packing::compressed;
  }
  // A tar header starts with a name that is padded with zeros to 100 bytes, which a text would not have.
  const bool tar = start.size() > 263 && start.substr(257, 5) == "ustar" && start[99] == '\0';
  const bool zip = start.starts_with("PK\3\4") || start.starts_with("PK\5\6");  // The second is an empty one.
  return tar || zip ? Packing::archive : Packing::none;
}

/// Office Open XML and OpenDocument files are zip archives, and members with these names give them away.
bool is_office_member(std::string_view member) {
  return member == "[Content_Types].xml" || member == "mimetype" || member.starts_with("xl/") ||
         member.starts_with("docProps/") || member.starts_with("_rels/");
}

}  // namespace

bool needs_decoding(std::string_view start) {
  return packing_of(start) != Packing::none || !wide_encoding(start).empty();
}

bool is_companion(std::string_view path) {
  const std::string name = lower_case(path.substr(path.rfind('/') + 1));
  const auto prefixes = {".",     "_",    "readme",    "license",   "licence",
                         "meta.", "ent.", "nodes.csv", "gprops.csv"};
  const auto suffixes = {".md",     ".pdf",     ".html",     ".png",        ".crc",     ".md5",
                         ".sha256", ".partial", "thumbs.db", ".properties", ".offsets", ".obl"};
  return path.find("__MACOSX/") != std::string_view::npos ||
         std::any_of(prefixes.begin(), prefixes.end(), [&](const char* s) { return name.starts_with(s); }) ||
         std::any_of(suffixes.begin(), suffixes.end(), [&](const char* s) { return name.ends_with(s); });
}

Unpacker::Unpacker(std::unique_ptr<Stream> file, std::string encoding)
    : _encoding(std::move(encoding)), _file(std::move(file)) {}

/// Each stream or archive reads from the archive around it, so they are destroyed from the inside out.
Unpacker::~Unpacker() {
  _text.reset();
  while (!_archives.empty()) _archives.pop_back();
}

/// Returns the file itself at first, and then the next member of the innermost archive that has one left. The
/// stream may still be packed. Returns null at the end.
std::unique_ptr<Stream> Unpacker::next_member() {
  if (_file) return std::move(_file);
  for (std::string member; !_archives.empty();) {
    Archive& archive = *_archives.back();
    if (!archive.next(member)) {
      _archives.pop_back();
    } else if (is_office_member(member)) {
      reject("'{}' is a spreadsheet or office document; save it as CSV", archive.name());
    } else if (is_companion(member)) {
      _skipped.push_back(printable(member));
    } else {
      return open_member(archive, archive.name() + ":" + printable(member, 200));
    }
  }
  return nullptr;
}

Stream* Unpacker::next() {
  // A packed file can contain itself, so both nested archives and layers of compression are limited.
  constexpr std::size_t max_depth = 8;
  _text.reset();
  _text = next_member();
  for (std::size_t depth = 0; _text; ++depth) {
    if (depth > max_depth || _archives.size() > max_depth)
      reject("'{}' is packed too deeply; unpack it", _text->name());
    const std::string_view start = _text->fill(signature_bytes);
    switch (packing_of(start)) {
      case Packing::gzip:
        _text = decompress_gzip(std::move(_text));
        break;
      case Packing::compressed:
        _text = decompress_with_libarchive(std::move(_text));
        break;
      case Packing::archive:
        _archives.push_back(std::make_unique<Archive>(std::move(_text), Archive::Format::zip_or_tar));
        _text = next_member();
        depth = 0;
        break;
      case Packing::none:
        const std::string encoding = _encoding.empty() ? wide_encoding(start) : _encoding;
        if (!encoding.empty()) _text = convert_to_utf8(std::move(_text), encoding);
        return _text.get();
    }
  }
  return nullptr;
}

}  // namespace temporank::bytes
