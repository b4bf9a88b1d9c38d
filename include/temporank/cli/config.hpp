// Options from a TOML file.
#pragma once

#include <string>
#include <vector>

namespace temporank::cli {

struct Setting {
  std::string name;                 // of the option, without dashes in front
  std::vector<std::string> values;  // as on the command line
  std::string place;                // "run.toml, line 3"
};

/// Throws a `Failure` if it is unreadable.
std::vector<Setting> read_config(const std::string& path);

}  // namespace temporank::cli
