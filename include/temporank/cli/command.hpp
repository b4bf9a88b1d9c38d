// Parses the command line.
#pragma once

#include "temporank/input/contacts/generate.hpp"
#include "temporank/output/export.hpp"
#include "temporank/study/settings.hpp"

namespace temporank::cli {

/// Everything that the user asked for, on the command line or in a config file. The members that the chosen
/// command does not use keep their defaults.
struct Command {
  enum class Kind { print, rank, inspect, convert, generate, export_result };
  Kind kind = Kind::print;
  std::string text;  // the help or the version, for `Kind::print`
  std::string config_file;
  bool quiet = false;
  study::Settings settings;
  input::GenerateOptions generate;
  output::ExportOptions export_options;
};

/// Parses the `arguments` that follow the program's name, and the config file if they name one. Throws a
/// `Failure` for bad usage. It needs no MPI.
Command parse_command(std::vector<std::string> arguments);

}  // namespace temporank::cli
