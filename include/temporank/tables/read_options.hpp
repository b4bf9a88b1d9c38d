// The options with which a user describes the input.
#pragma once

#include <optional>
#include <string>

namespace temporank::tables {

/// An empty string or optional leaves that choice to detection.
struct ReadOptions {
  // Each of these selects a column, by its name or by its position counted from 1.
  std::string time;
  std::string source;
  std::string target;
  std::string weight;  // The value "none" ignores the weights of a KONECT file.
  std::string duration;
  std::string end;
  std::string event;

  std::string time_unit;
  std::string time_format;  // a strptime format
  std::string encoding;     // an iconv name
  std::optional<char> separator;
  std::optional<bool> header;
  bool decimal_comma = false;
  bool comments = true;           // Lines that start with # or % are comments.
  bool snapshot_files = false;    // Each file is one snapshot, and has no time column.
  bool snapshot_folders = false;  // The same holds for each folder or archive that was named.
  bool skip_bad_rows = false;

  bool has_no_times() const { return snapshot_files || snapshot_folders; }
};

/// The fewest fields that can hold a contact: two nodes, and a time unless each file is one snapshot.
inline std::size_t min_fields(const ReadOptions& options) {
  return options.has_no_times() ? 2 : 3;
}

}  // namespace temporank::tables
