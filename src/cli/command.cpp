// Declares the commands to CLI11, and parses a command line with the parts in options.hpp.
#include "temporank/cli/command.hpp"

#include <sstream>

#include "temporank/cli/options.hpp"

namespace temporank::cli {
namespace {

/// The end of the help of the program and of `rank`.
constexpr const char* examples = R"(Examples:
  temporank inspect calls.csv
  mpirun -n 2 temporank rank calls.csv --window 1h --csv scores.csv
  temporank rank crawl1.gz crawl2.gz --snapshot-files --directed
  temporank rank contacts.dat --window 5min -q 0.1,0.5,0.9 --in-strength -o 'run-{q}.h5'
  temporank export temporank.h5 --at 2024-03-01T12:00Z --top 5
  temporank plot temporank.h5 -o overview.png

'temporank COMMAND --help' lists a command's options. PETSc's and SLEPc's, such as -log_view, pass through.
Exit status: 0 done; 2 bad input or usage; 3 tolerance not reached; 75 stopped after a checkpoint; 1 other.)";

/// Adds a command with the options that all commands have. Choosing it sets the kind of `parsed.command`.
CLI::App* add_command(CLI::App& program, ParsedOptions& parsed, const std::string& name, Command::Kind kind,
                      const std::string& help) {
  Command& command = parsed.command;
  CLI::App* app = program.add_subcommand(name, help);
  app->footer("");  // A command would otherwise inherit the examples.
  app->preparse_callback([&command, kind](std::size_t /*arguments*/) { command.kind = kind; });
  const Section general(app, "Options");
  if (kind != Command::Kind::generate) {
    general
        .texts("files", "FILE", command.files,
               kind == Command::Kind::export_result ? "A result file"
                                                    : "Files, folders of them, or - for standard input")
        ->expected(1, CLI::detail::expected_max_vector_size)
        ->allow_extra_args();
  }
  general.text("--config", "FILE", parsed.config_file,
               "The same options from a TOML file; the command line wins");
  general.flag("--quiet", command.quiet, "No notes or progress; warnings and errors still show");
  return app;
}

void declare_commands(CLI::App& program, ParsedOptions& parsed) {
  program.footer(examples);
  program.set_version_flag("--version", "temporank " TEMPORANK_VERSION);
  program.require_subcommand(0, 1);
  program.formatter_fn([](const CLI::App* app, const std::string& /*name*/, CLI::AppFormatMode /*mode*/) {
    return help_text(*app);
  });
  const auto add = [&](const std::string& name, Command::Kind kind, const std::string& help) {
    return add_command(program, parsed, name, kind, help);
  };
  CLI::App* rank = add("rank", Command::Kind::rank, "Rank the nodes by TempoRank");
  add_rank_options(rank, parsed);
  rank->footer(examples);
  add_inspect_options(
      add("inspect", Command::Kind::inspect, "Show what the data holds, and which windows suit it"), parsed);
  add_convert_options(
      add("convert", Command::Kind::convert, "Parse once, into a contact file that loads fast"),
      parsed.command);
  add_generate_options(add("generate", Command::Kind::generate, "Make a seeded synthetic network"),
                       parsed.command);
  add_export_options(add("export", Command::Kind::export_result,
                         "Print scores, or densities over time, from a result as CSV"),
                     parsed.command);
  // `run_program` hands `plot` to Python before any parsing, so it is declared only for the help.
  program.add_subcommand("plot", "Draw figures from results; needs Python with matplotlib and h5py");
}

}  // namespace

Command parse_command(std::vector<std::string> arguments) {
  ParsedOptions parsed;
  Command& command = parsed.command;
  CLI::App program{"Ranks the nodes of a temporal network by TempoRank (Rocha and Masuda, 2014).",
                   "temporank"};
  declare_commands(program, parsed);

  if (arguments.empty())
    reject("no command given; try 'temporank rank FILE --window 1h', or 'temporank --help'");
  if (arguments[0] == "help") arguments[0] = "--help";
  const std::string first = arguments[0];
  if (!first.starts_with('-') &&
      program.get_subcommands([&](const CLI::App* one) { return one->get_name() == first; }).empty()) {
    reject("'{}' is no command; use rank, inspect, convert, generate, export or plot", printable(first));
  }
  // CLI11 takes the arguments from the back of the vector.
  std::reverse(arguments.begin(), arguments.end());
  try {
    program.parse(arguments);
  } catch (const CLI::Success& request) {
    // CLI11 throws this for --help and --version.
    std::ostringstream text;
    program.exit(request, text, text);
    command.kind = Command::Kind::print;
    command.text = text.str();
    return std::move(command);
  } catch (const CLI::ParseError& error) {
    reject("{}; see 'temporank {}--help'", printable(error.what(), 300),
           first.starts_with('-') ? "" : first + " ");
  }
  if (command.kind == Command::Kind::print) reject("no command given; see 'temporank --help'");
  if (!parsed.config_file.empty()) apply_config_file(program, command.kind, parsed.config_file);
  if (command.files.empty() && command.kind != Command::Kind::generate)
    reject("no input file given; see 'temporank {} --help'", first);
  return checked_command(std::move(parsed));
}

}  // namespace temporank::cli
