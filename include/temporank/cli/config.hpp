// Reads the settings of a TOML config file as text. `apply_config_file` gives them to the options.
#pragma once

#include <string>
#include <vector>

namespace temporank::cli {

/// One key of the file, with its value or list of values.
struct Setting {
  std::string name;                 // the option's long name, without the leading dashes
  std::vector<std::string> values;  // as they would be typed on the command line
  std::string place;                // for messages, such as "run.toml, line 3"
};

/// Returns all settings of the file, with underscores in their names turned into dashes. Throws a `Failure`
/// if the file cannot be read, is not TOML, or has sections.
std::vector<Setting> read_config(const std::string& path);

}  // namespace temporank::cli
