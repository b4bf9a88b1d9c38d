// The names of companion files, and the loop that stacks decoders.
#include "temporank/input/bytes/unpacker.hpp"

#include <algorithm>
#include <filesystem>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/archive.hpp"
#include "temporank/input/bytes/decompress.hpp"
#include "temporank/input/bytes/encoding.hpp"

namespace temporank::input {
namespace {

/// Whether the member `name` is `outer`, or lies in the archive `outer`.
bool is_within(const std::string& name, const std::string& outer) {
  return name == outer || name.starts_with(outer + ":");
}

/// Office Open XML and OpenDocument files are zip archives, and members with these names give them away.
bool is_office_member(std::string_view member) {
  return member == "[Content_Types].xml" || member == "mimetype" || member.starts_with("xl/") ||
         member.starts_with("docProps/") || member.starts_with("_rels/");
}

}  // namespace

bool needs_decoding(std::string_view start) {
  return compression_of(start) || is_archive(start) || !wide_encoding(start).empty();
}

bool is_companion(std::string_view path) {
  const std::string name = lower_case(path.substr(path.rfind('/') + 1));
  if (name.ends_with(".parquet")) return name.starts_with('.') || name.starts_with('_');
  const auto prefixes = {".",     "_",    "readme",    "license",   "licence",
                         "meta.", "ent.", "nodes.csv", "gprops.csv"};
  const auto suffixes = {".md",     ".pdf",     ".html",     ".png",        ".crc",     ".md5",
                         ".sha256", ".partial", "thumbs.db", ".properties", ".offsets", ".obl"};
  return path.find("__MACOSX/") != std::string_view::npos ||
         std::any_of(prefixes.begin(), prefixes.end(), [&](const char* s) { return name.starts_with(s); }) ||
         std::any_of(suffixes.begin(), suffixes.end(), [&](const char* s) { return name.ends_with(s); });
}

Unpacker::Unpacker(std::unique_ptr<Stream> file, std::string encoding)
    : _encoding(std::move(encoding)), _path(file->name()), _file(std::move(file)) {}

/// Each stream or archive reads from the archive around it, so they are destroyed from the inside out.
Unpacker::~Unpacker() {
  _text.reset();
  while (!_archives.empty()) _archives.pop_back();
}

/// Returns the file itself at first, and then the next member of the innermost archive that has one left. The
/// stream may still be packed. Returns null at the end, and also after starting on a hard link.
std::unique_ptr<Stream> Unpacker::next_member() {
  if (_file) return std::move(_file);
  while (!_archives.empty()) {
    Archive& archive = *_archives.back();
    const std::optional<Archive::Member> member = archive.next();
    if (!member) {
      _archives.pop_back();
      continue;
    }
    const auto full_name = [&](const std::string& path) {
      return archive.name() + ":" + printable(path, 4096);
    };
    const std::string name = full_name(member->path);
    if (is_office_member(member->path))
      reject("'{}' is a spreadsheet or office document; save it as CSV", archive.name());
    if (!_wanted.empty() && !is_within(name, _wanted)) {
      if (is_within(_wanted, name)) return open_member(archive, name);
    } else if (name != _wanted && is_companion(member->path)) {
      _skipped.push_back(printable(member->path));
    } else if (member->is_symbolic_link) {
      _symbolic_links.push_back(name);
    } else if (!member->hard_link.empty()) {
      follow_hard_link(name, full_name(member->hard_link));
      return nullptr;
    } else {
      _found_wanted = true;
      return open_member(archive, name);
    }
  }
  return nullptr;
}

/// A hard link has no content of its own, so a second unpacker reads the file again, up to the member that
/// has it.
void Unpacker::follow_hard_link(const std::string& name, const std::string& target) {
  if (std::error_code error; !std::filesystem::is_regular_file(_path, error) || !_wanted.empty())
    reject("'{}' is a hard link, which cannot be followed in a pipe or from another link; unpack the archive",
           name);
  _link_name = name;
  _link = std::make_unique<Unpacker>(open_file(_path), _encoding);
  _link->_wanted = target;
}

/// Returns the next text that the current hard link stands for, or null if it has no more.
Stream* Unpacker::next_linked_text() {
  const bool finished = _link->_text && _link->_text->name() == _link_name;
  if (Stream* text = finished ? nullptr : _link->next()) {
    text->rename(_link_name + text->name().substr(_link->_wanted.size()));
    return text;
  }
  if (!_link->_found_wanted) reject_damaged(_link_name, "it is a hard link to a member that is not there");
  _link.reset();
  return nullptr;
}

/// Takes the packing off `_text`, layer by layer. It is null afterwards if an archive had no member left to
/// read.
void Unpacker::unpack_text() {
  // A packed file can contain itself, so both nested archives and layers of compression are limited.
  constexpr std::size_t max_depth = 8;
  for (std::size_t depth = 0; _text; ++depth) {
    if (depth > max_depth || _archives.size() > max_depth)
      reject("'{}' is packed too deeply; unpack it", _text->name());
    const std::string_view start = _text->fill(signature_bytes);
    if (const std::optional<Compression> compression = compression_of(start)) {
      _text = decompress(std::move(_text), *compression);
    } else if (is_archive(start)) {
      _archives.push_back(std::make_unique<Archive>(std::move(_text)));
      _text = next_member();
      depth = 0;
    } else {
      const std::string encoding = _encoding.empty() ? wide_encoding(start) : _encoding;
      if (!encoding.empty()) _text = convert_to_utf8(std::move(_text), encoding);
      return;
    }
  }
}

Stream* Unpacker::next() {
  do {
    if (Stream* text = _link ? next_linked_text() : nullptr) return text;
    _text.reset();
    _text = next_member();
    unpack_text();
  } while (_link);
  return _text.get();
}

}  // namespace temporank::input
