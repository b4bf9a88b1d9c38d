// Packs files for the tests of the reader.
#pragma once

#include <archive.h>

#include <map>
#include <string>

namespace temporank::test {

using Setter = int (*)(archive*);

/// A member whose content is this and a path becomes a hard link.
inline const std::string hard_link_to = "hard link to ";

/// The bytes of an archive or a compressed file. `format` and `filter` are libarchive's setters.
std::string packed(Setter format, Setter filter, const std::map<std::string, std::string>& members);

inline std::string gzipped(const std::string& text) {
  return packed(archive_write_set_format_raw, archive_write_add_filter_gzip, {{"data", text}});
}

}  // namespace temporank::test
