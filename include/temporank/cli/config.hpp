// Takes the options that the command line left out from a TOML file.
#pragma once

#include <CLI/CLI.hpp>

#include "temporank/cli/command.hpp"

namespace temporank::cli {

/// `program` must have parsed a command line that chose a command, and `kind` is that command. One file may
/// serve several commands, so settings for the other commands are ignored. It throws a `Failure` for a
/// setting that no command knows, and if the file cannot be read, is not TOML, or has sections.
void apply_config_file(CLI::App& program, Command::Kind kind, const std::string& path);

}  // namespace temporank::cli
