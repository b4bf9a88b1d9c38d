// What the user asked for.
#pragma once

#include "temporank/contacts/generate.hpp"
#include "temporank/results/export.hpp"
#include "temporank/results/result_file.hpp"
#include "temporank/tables/read_options.hpp"

namespace temporank::cli {

struct Command {
  enum class Kind { print, rank, inspect, convert, generate, export_result };
  Kind kind = Kind::print;
  std::string text;  // to print: help, or the version
  std::vector<std::string> files;
  std::string output;
  bool quiet = false;

  tables::ReadOptions read;
  // Times stay text until the input has shown its clock.
  std::string window;
  std::string from;
  std::string until;
  network::NetworkOptions network;

  std::vector<double> q{0.5};
  std::vector<std::string> q_texts{"0.5"};  // as typed, for file names
  walk::WalkOptions walk;
  analysis::RankingOptions ranking;
  results::ResultOptions result;
  std::string csv;
  std::int64_t top = 10;
  std::string checkpoint;
  double checkpoint_interval = 600;  // seconds
  std::string effective_file;
  analysis::EffectiveOptions effective;

  contacts::GenerateOptions generate;
  results::ExportOptions export_options;
};

/// `arguments` follow the program's name. Throws a `Failure` for bad usage.
Command parse_command(std::vector<std::string> arguments);

// Each is collective.
Exit run_rank(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_inspect(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_convert(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_generate(const parallel::Comm& comm, const Command& command, runtime::Report& report);
void run_export(const parallel::Comm& comm, const Command& command, runtime::Report& report);

}  // namespace temporank::cli
