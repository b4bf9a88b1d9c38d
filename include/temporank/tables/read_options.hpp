// What the user said about the input. Empty strings are left to detection.
#pragma once

#include <optional>
#include <string>

namespace temporank::tables {

struct ReadOptions {
  // Columns, by name or by position from 1.
  std::string time;
  std::string source;
  std::string target;
  std::string weight;  // "none" leaves a KONECT file's weights out
  std::string duration;
  std::string end;
  std::string event;

  std::string time_unit;
  std::string time_format;
  std::string encoding;
  std::optional<char> separator;
  std::optional<bool> header;
  bool decimal_comma = false;
  bool comments = true;
  bool snapshot_files = false;
  bool skip_bad_rows = false;
};

}  // namespace temporank::tables
