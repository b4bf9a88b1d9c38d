// The parsed command line, and the functions that execute each command.
#pragma once

#include "temporank/input/contacts/generate.hpp"
#include "temporank/input/contacts/read_options.hpp"
#include "temporank/output/export.hpp"
#include "temporank/output/result_file.hpp"

namespace temporank::cli {

/// Everything that the user asked for, on the command line or in a config file. The fields that the chosen
/// command does not use keep their defaults.
struct Command {
  enum class Kind { print, rank, inspect, convert, generate, export_result };
  Kind kind = Kind::print;
  std::string text;  // the help or the version, for `Kind::print`
  std::vector<std::string> files;
  std::string output;  // empty for the command's default
  bool quiet = false;

  input::ReadOptions read;
  // These times stay text until the input is read, as their meaning depends on its unit and on whether it has
  // dates.
  std::string window;                // as given, and later the one that is worked on
  std::vector<std::string> windows;  // those of a list, or else only `window`, even if that is empty
  std::string from;
  std::string until;
  network::NetworkOptions network;

  std::vector<double> q{0.5};
  std::vector<std::string> q_texts{"0.5"};  // as typed, for file names
  walk::WalkOptions walk;
  std::string teleport_to;  // a file name; empty if u is uniform
  scores::RankingOptions ranking;
  scores::NullOptions null;
  output::ResultOptions result;
  std::string csv;                   // a file name; empty if not wanted
  std::string parquet;               // likewise
  std::int64_t top = 10;             // how many nodes to print
  std::string checkpoint;            // a file name; empty if not wanted
  double checkpoint_interval = 600;  // seconds
  std::string effective_file;        // empty if not wanted
  scores::EffectiveOptions effective;

  input::GenerateOptions generate;
  output::ExportOptions export_options;
};

/// Parses the `arguments` that follow the program's name, and the config file if they name one. Throws a
/// `Failure` for bad usage. It needs no MPI.
Command parse_command(std::vector<std::string> arguments);

// Each of these executes one command, and is collective. Errors are thrown; only `run_rank` returns a status,
// which says whether every solve converged.
Exit run_rank(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_inspect(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_convert(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_generate(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_export(const parallel::Comm& comm, const Command& command, runtime::Report& report);

}  // namespace temporank::cli
