// The parts of `parse_command`, in the order in which it uses them: declaring the options to CLI11, applying
// a config file, and checking the options against each other.
//
// Each declared option keeps a reference to the field that it fills, so those fields must outlive the parser.
// The help lists options and headings in the order of their declaration. Nothing here communicates, and bad
// usage throws a `Failure`.
#pragma once

#include "temporank/cli/command.hpp"
#include "temporank/cli/section.hpp"

namespace temporank::cli {

/// What the options fill: the command, and the values that do not go straight into one of its fields.
struct ParsedOptions {
  Command command;
  // --web supplies a default for these two and for --teleport, so it matters whether they were given.
  bool web = false;
  std::optional<bool> directed;
  std::optional<walk::Dangling> dangling;
  std::optional<network::NullModel> null_model;
  std::string config_file;
  bool in_strength = false;             // whether --in-strength is given
  scores::InStrengthOptions sampling;   // from --in-strength-samples and --seed
  std::int64_t effective_snapshot = 1;  // from 1, as the user gives it
};

/// Declares the options that say how to read contacts, for `rank`, `inspect` and `convert`.
void add_input_options(CLI::App* app, input::ReadOptions& read);
/// Declares the options that define the snapshots, and q, for `rank` and `inspect`.
void add_model_options(const Section& model, ParsedOptions& parsed);

// Each of these declares the options of one command, apart from the input files, --config and --quiet.
void add_rank_options(CLI::App* app, ParsedOptions& parsed);
void add_inspect_options(CLI::App* app, ParsedOptions& parsed);
void add_convert_options(CLI::App* app, Command& command);
void add_generate_options(CLI::App* app, Command& command);
void add_export_options(CLI::App* app, Command& command);

/// The help of the program, or of one of its commands.
std::string help_text(const CLI::App& app);

/// Sets the options that the command line left out from the config file at `path`. `program` must have parsed
/// a command line that chose a command, and `kind` is that command. One file may serve several commands, so
/// settings for the other commands are ignored; a setting that no command knows is refused.
void apply_config_file(CLI::App& program, Command::Kind kind, const std::string& path);

/// Fills the fields of the command that follow from several options, and refuses options that contradict each
/// other.
Command checked_command(ParsedOptions parsed);

}  // namespace temporank::cli
