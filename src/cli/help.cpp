// Lays out the help. CLI11's own layout changes between its releases, and the man page and the completion are
// made from this text.
#include <fmt/ranges.h>

#include "temporank/cli/options.hpp"

namespace temporank::cli {
namespace {

std::string help_line(const std::string& name, const std::string& description) {
  constexpr std::size_t column = 32;
  return name.size() + 2 <= column ? fmt::format("  {:<{}}{}\n", name, column, description)
                                   : fmt::format("  {}\n  {:<{}}{}\n", name, "", column, description);
}

std::string option_line(const CLI::Option& option) {
  std::vector<std::string> names;
  for (const std::string& name : option.get_snames()) names.push_back("-" + name);
  for (const std::string& name : option.get_lnames()) names.push_back("--" + name);
  if (names.empty()) return help_line("files FILE ...", option.get_description());
  const std::string value = option.get_expected_max() > 0 ? " " + option.get_type_name() : "";
  return help_line(fmt::format("{}{}", fmt::join(names, ","), value), option.get_description());
}

}  // namespace

std::string help_text(const CLI::App& app) {
  const bool is_command = app.get_parent() != nullptr;
  std::string text =
      fmt::format("{}\nUsage: temporank {}[OPTIONS]{}\n", app.get_description(),
                  is_command ? app.get_name() + " " : "COMMAND ",
                  is_command && app.get_option_no_throw("files") == nullptr ? "" : " [FILE...]");
  std::vector<std::pair<std::string, std::string>>
      sections;  // each heading with its lines, in order of first use
  for (const CLI::Option* option : app.get_options()) {
    const std::string heading = option->get_group() == "OPTIONS" ? "Options" : option->get_group();
    auto section = std::ranges::find(sections, heading, &decltype(sections)::value_type::first);
    if (section == sections.end()) section = sections.insert(section, {heading, ""});
    section->second += option_line(*option);
  }
  if (!is_command) sections.emplace_back("Commands", "");
  for (const CLI::App* command : app.get_subcommands({}))
    sections.back().second += help_line(command->get_name(), command->get_description());
  for (const auto& [heading, lines] : sections) text += fmt::format("\n{}:\n{}", heading, lines);
  return app.get_footer().empty() ? text : fmt::format("{}\n{}\n", text, app.get_footer());
}

}  // namespace temporank::cli
