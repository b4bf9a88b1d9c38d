// Applies the settings of a config file by handing them to the CLI11 options of the same names, so that they
// pass the same checks as values on the command line.
#include <fmt/ranges.h>

#include "temporank/cli/config.hpp"
#include "temporank/cli/options.hpp"

namespace temporank::cli {
namespace {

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
    CLI::Option* option = find_option(app, setting.name);
    // An option that has a value already got it from the command line, which wins.
    if (option != nullptr && option->count() == 0) apply_setting(option, std::move(setting));
  }
}

}  // namespace temporank::cli
