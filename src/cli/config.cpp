// Parses a config file with toml++, and turns its typed values back into text.
#include "temporank/cli/config.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"

namespace temporank::cli {
namespace {

/// Returns a single TOML value as it would be typed on the command line. `setting` is for the error message.
std::string text_of(const toml::node& node, const Setting& setting) {
  std::ostringstream date;
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* whole = node.as_integer()) return std::to_string(whole->get());
  if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
  if (const auto* flag = node.as_boolean()) return flag->get() ? "true" : "false";
  if (const auto* day = node.as_date()) return (date << day->get(), date.str());
  if (const auto* moment = node.as_date_time()) return (date << moment->get(), date.str());
  reject("{}: '{}' needs a text, a number, a date, true or false, or a list of those; there are no sections",
         setting.place, printable(setting.name));
}

}  // namespace

std::vector<Setting> read_config(const std::string& path) {
  std::ifstream file(path);
  if (std::error_code error; std::filesystem::is_directory(path, error))
    reject("--config '{}' is a folder", path);
  if (!file) fail_on_file(Exit::bad_input, "cannot read", path);
  std::ostringstream text;
  text << file.rdbuf();
  toml::table table;
  try {
    table = toml::parse(text.str(), path);
  } catch (const toml::parse_error& error) {
    reject("{}, line {}: {}; write options like window = \"1h\"", path, error.source().begin.line,
           printable(error.description(), 200));
  }
  std::vector<Setting> settings;
  for (const auto& [key, node] : table) {
    Setting& setting = settings.emplace_back(
        Setting{std::string(key.str()), {}, fmt::format("{}, line {}", path, node.source().begin.line)});
    std::ranges::replace(setting.name, '_', '-');
    if (const toml::array* list = node.as_array()) {
      for (const toml::node& item : *list) setting.values.push_back(text_of(item, setting));
    } else {
      setting.values.push_back(text_of(node, setting));
    }
  }
  return settings;
}

}  // namespace temporank::cli
