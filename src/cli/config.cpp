// Parses the file with toml++, turns its typed values back into text, and hands them to the CLI11 options of
// the same names, so that they pass the same checks as values on the command line.
#include "temporank/cli/config.hpp"

#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace temporank::cli {
namespace {

/// One key of the file, with its value or list of values.
struct Setting {
  std::string name;                 // the option's long name, without the leading dashes
  std::vector<std::string> values;  // as they would be typed on the command line
  std::string place;                // for messages, such as "run.toml, line 3"
};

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

/// Returns all settings of the file, with underscores in their names turned into dashes.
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

/// Returns the option of the command `app` that a setting names, or null. `files` is the positional argument.
CLI::Option* find_option(CLI::App* app, const std::string& name) {
  return app->get_option_no_throw(name == "files" ? name : "--" + name);
}

/// Whether a config file may hold the setting: some command has that option, and it is not --config itself.
bool is_known_setting(CLI::App& program, const std::string& name) {
  return name != "config" &&
         !program.get_subcommands([&](CLI::App* app) { return find_option(app, name) != nullptr; }).empty();
}

/// Gives the setting's values to `option`. An error is reported with the setting's place in the file.
void apply_setting(CLI::Option* option, Setting setting) {
  // A list of q or of windows is one value with commas on the command line.
  // Blanks keep a list of bare numbers from being read as one with a decimal comma.
  if (setting.name == "q" || setting.name == "window")
    setting.values = {fmt::format("{}", fmt::join(setting.values, ", "))};
  try {
    if (setting.values.size() != 1 && option->get_multi_option_policy() != CLI::MultiOptionPolicy::TakeAll)
      reject("'{}' takes one value", setting.name);
    // An option that expects no value is a flag, and CLI11 translates true or false for it.
    for (const std::string& value : setting.values)
      option->add_result(option->get_expected_max() == 0 ? option->get_flag_value(setting.name, value)
                                                         : value);
    option->run_callback();
  } catch (const Failure& failure) {
    reject("{}: {}", setting.place, failure.message());
  } catch (const std::exception& error) {
    reject("{}: {}", setting.place, error.what());
  }
}

}  // namespace

void apply_config_file(CLI::App& program, Command::Kind kind, const std::string& path) {
  CLI::App* app = program.get_subcommands().front();
  // In a shared file `output` names the result of `rank`, which `convert` and `export` must not overwrite.
  const bool ignores_output = kind == Command::Kind::convert || kind == Command::Kind::export_result;
  for (Setting& setting : read_config(path)) {
    if (!is_known_setting(program, setting.name)) {
      reject("{}: there is no option '{}'; see 'temporank {} --help'", setting.place, printable(setting.name),
             app->get_name());
    }
    if (ignores_output && (setting.name == "output" || setting.name == "parquet")) continue;
    // To `rank` this is a table, and to `export` a flag.
    if (kind == Command::Kind::export_result && setting.name == "groups" &&
        setting.values != std::vector<std::string>{"true"})
      continue;
    CLI::Option* option = find_option(app, setting.name);
    // An option that has a value already got it from the command line, which wins.
    if (option != nullptr && option->count() == 0) apply_setting(option, std::move(setting));
  }
}

}  // namespace temporank::cli
