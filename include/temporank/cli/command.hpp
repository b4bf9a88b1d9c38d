// What the user asked for.
#pragma once

#include "temporank/contacts/generate.hpp"
#include "temporank/contacts/read_options.hpp"
#include "temporank/results/export.hpp"
#include "temporank/results/result_file.hpp"

namespace temporank {

struct Command {
  enum class Kind { print, rank, inspect, convert, generate, export_result };
  Kind kind = Kind::print;
  std::string text;  // to print: help, or the version
  std::vector<std::string> files;
  std::string output;
  bool quiet = false;

  ReadOptions read;
  // Times stay text until the input has shown its clock.
  std::string window;
  std::string from;
  std::string until;
  NetworkOptions network;

  std::vector<double> q{0.5};
  std::vector<std::string> q_texts{"0.5"};  // as typed, for file names
  WalkOptions walk;
  RankingOptions ranking;
  ResultOptions result;
  std::string csv;
  std::int64_t top = 10;
  std::string checkpoint;
  double checkpoint_interval = 600;  // seconds
  std::string effective_file;
  EffectiveOptions effective;

  GenerateOptions generate;
  ExportOptions export_options;
};

/// `arguments` follow the program's name. Throws a `Failure` for bad usage.
Command parse_command(std::vector<std::string> arguments);

// Each is collective.
Exit run_rank(const Comm& comm, const Command& command, Report& report);
void run_inspect(const Comm& comm, const Command& command, Report& report);
void run_convert(const Comm& comm, const Command& command, Report& report);
void run_generate(const Comm& comm, const Command& command, Report& report);
void run_export(const Comm& comm, const Command& command, Report& report);

}  // namespace temporank
