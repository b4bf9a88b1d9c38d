// Declares the commands and their options to CLI11, and lays out the help.
#include "temporank/cli/command.hpp"

#include <fmt/ranges.h>
#include <CLI/CLI.hpp>

#include <sstream>

#include "temporank/cli/config.hpp"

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

/// Lays out the help. CLI11's own layout changes between its releases, and the man page and the completion
/// are made from this text.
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

void add_generate_options(study::Options& options, Command& command) {
  study::Settings& settings = command.settings;
  input::GenerateOptions& generate = command.generate;
  options.heading("Network");
  options.text("output", "FILE", settings.output,
               "Text, or converted contacts if it ends in .h5 [contacts.txt]");
  options.choice("kind", generate.kind,
                 {{"phone", input::GenerateOptions::Kind::phone}, {"web", input::GenerateOptions::Kind::web}},
                 "Calls, or daily crawls [phone]");
  options.whole("nodes", "N", generate.nodes, study::whole_from_two, "At most this many appear [1000]");
  options.whole("contacts", "M", generate.contacts, study::whole_from_one, "[20000]");
  options.whole("days", "D", generate.days, {1, 1e6, "a whole number from 1 to a million", true}, "[30]");
  options.number("long-ties", "F", generate.long_ties, study::zero_to_one,
                 "The share of ties between communities; few mix slowly [0.1]");
  options.number("leaves", "F", generate.leaves, {0, 0.9, "a number from 0 to 0.9"},
                 "The share of phones that have one partner [0]");
  options.number("bursts", "F", generate.bursts, {0, 0.39, "a number from 0 to 0.39"},
                 "The share of contacts that come in bursts of 20 to 200 on one tie [0]");
  options.flag("durations", generate.durations,
               "Add each call's seconds: a fourth column, or in .h5 its weight");
  options.number<std::uint64_t>("seed", "S", generate.seed, study::whole_from_zero, "[1]");
}

void add_export_options(study::Options& options, Command& command) {
  study::Settings& settings = command.settings;
  output::ExportOptions& wanted = command.export_options;
  options.heading("What to print; all scores by default");
  options.text("output", "FILE", settings.output, "The CSV file [standard output]");
  options.text("parquet", "FILE", settings.parquet, "The scores as a Parquet file instead");
  options.text("sort-by", "COLUMN", wanted.sort_by, "What orders the scores [as in rank]");
  options.whole("top", "K", wanted.top, study::whole_from_one, "Only the best K [all scores; 10 densities]");
  options.text("at", "T", wanted.at, "The highest densities at this time");
  options.whole("snapshot", "T", wanted.snapshot, study::whole_from_one, "The same in snapshot T, from 1");
  options.texts("node", "NODE", wanted.nodes, "This node's density in each snapshot; repeatable");
  options.flag("after", wanted.after, "For each snapshot, the density that it leaves behind");
  options.flag("explain", wanted.explain,
               "The contacts that made the best nodes' scores; needs rank --explain");
  options.flag("groups", wanted.groups, "The sums over the groups; needs rank --groups");
  options.flag("changes-only", wanted.changes_only, "Only the snapshots in which a contact changes it");
  options.flag("uniform-start", wanted.uniform_start,
               "Densities from a uniform start; needs rank --right-moment");
}

/// The options of one command, apart from its input files. They set the members of `command`.
study::Options options_of(Command::Kind kind, Command& command) {
  study::Options options;
  study::Settings& settings = command.settings;
  options.heading("Options");
  options.text("config", "FILE", command.config_file,
               "The same options from a TOML file; the command line wins");
  options.flag("quiet", command.quiet, "No notes or progress; warnings and errors still show");
  if (kind == Command::Kind::generate) {
    add_generate_options(options, command);
  } else if (kind == Command::Kind::export_result) {
    add_export_options(options, command);
  } else {
    if (kind == Command::Kind::rank) {
      study::add_ranking_options(options, settings);
      study::add_file_options(options, settings);
    } else if (kind == Command::Kind::inspect) {
      study::add_snapshot_options(options, settings);
    } else {
      options.heading("Output");
      options.text("output", "FILE", settings.output, "The contact file [contacts.h5]");
    }
    study::add_input_options(options, settings);
  }
  return options;
}

/// Declares an option to CLI11, which passes its values on as text.
CLI::Option* declare(CLI::App* app, const study::Option& one) {
  using Kind = study::Option::Kind;
  const std::string names =
      (one.name == "q" ? "-q," : (one.name == "output" ? "-o," : "")) + ("--" + one.name);
  if (one.kind == Kind::flag || one.kind == Kind::toggle) {
    const auto take = [set = one.set](std::int64_t count) { set(count > 0 ? "true" : "false"); };
    return app->add_flag_function(one.kind == Kind::toggle ? names + ",!--no-" + one.name : names, take,
                                  one.help);
  }
  // CLI11, if it filled a vector itself, would split a single value of the form [a,b].
  const auto take = [set = one.set](const CLI::results_t& given) {
    return std::ranges::for_each(given, set), true;
  };
  CLI::Option* declared =
      app->add_option(one.name == "files" ? one.name : names, take, one.help)->type_name(one.placeholder);
  return one.kind == Kind::list ? declared->take_all() : declared->take_last();
}

/// Adds a command with its options. Choosing it sets the kind of `command`.
CLI::App* add_command(CLI::App& program, Command& command, const std::string& name, Command::Kind kind,
                      const std::string& help) {
  CLI::App* app = program.add_subcommand(name, help);
  app->footer("");  // A command would otherwise inherit the examples.
  app->preparse_callback([&command, kind](std::size_t /*arguments*/) { command.kind = kind; });
  if (kind != Command::Kind::generate) {
    study::Options files;
    files.texts("files", "FILE", command.settings.files,
                kind == Command::Kind::export_result ? "A result file"
                                                     : "Files, folders of them, or - for standard input");
    declare(app, files.all()[0])
        ->group("Options")
        ->expected(1, CLI::detail::expected_max_vector_size)
        ->allow_extra_args();
  }
  const study::Options options = options_of(kind, command);
  for (const study::Option& one : options.all()) declare(app, one)->group(one.heading);
  return app;
}

void declare_commands(CLI::App& program, Command& command) {
  program.footer(examples);
  program.set_version_flag("--version", "temporank " TEMPORANK_VERSION);
  program.require_subcommand(0, 1);
  program.formatter_fn([](const CLI::App* app, const std::string& /*name*/, CLI::AppFormatMode /*mode*/) {
    return help_text(*app);
  });
  using Kind = Command::Kind;
  add_command(program, command, "rank", Kind::rank, "Rank the nodes by TempoRank")->footer(examples);
  add_command(program, command, "inspect", Kind::inspect,
              "Show what the data holds, and which windows suit it");
  add_command(program, command, "convert", Kind::convert, "Parse once, into a contact file that loads fast");
  add_command(program, command, "generate", Kind::generate, "Make a seeded synthetic network");
  add_command(program, command, "export", Kind::export_result,
              "Print scores, or densities over time, from a result as CSV");
  // `run_program` hands `plot` to Python before any parsing, so it is declared only for the help.
  program.add_subcommand("plot", "Draw figures from results; needs Python with matplotlib and h5py");
}

/// Refuses options of `generate` and `export` that contradict each other. The defaults pass.
void check_small_commands(const Command& command) {
  const input::GenerateOptions& generate = command.generate;
  if (generate.kind == input::GenerateOptions::Kind::web &&
      (generate.leaves > 0 || generate.bursts > 0 || generate.durations))
    reject("--leaves, --bursts and --durations are for --kind phone; leave them out");
  const output::ExportOptions& wanted = command.export_options;
  const int views =
      (wanted.at.empty() ? 0 : 1) + (wanted.snapshot == 0 ? 0 : 1) + (wanted.nodes.empty() ? 0 : 1);
  if (views > 1) reject("give only one of --at, --snapshot and --node");
  if (views > 0 && !wanted.sort_by.empty())
    reject("--sort-by orders the scores; leave it out with --at, --snapshot or --node");
  if (views > 0 && !command.settings.parquet.empty())
    reject("--parquet is for the scores; leave it out with --at, --snapshot or --node");
  if (wanted.after && views == 0) reject("--after needs --at, --snapshot or --node");
  if (wanted.explain && (wanted.snapshot > 0 || wanted.after || wanted.uniform_start || wanted.changes_only ||
                         !(wanted.at + wanted.sort_by + command.settings.parquet).empty()))
    reject("--explain goes only with --node, --top and -o; leave the other options out");
  if (wanted.groups && (views > 0 || wanted.explain || !command.settings.parquet.empty()))
    reject("--groups goes only with --sort-by, --top and -o; leave the other options out");
  if (wanted.uniform_start && views == 0) reject("--uniform-start needs --at, --snapshot or --node");
  if (command.kind == Command::Kind::export_result && command.settings.files.size() > 1)
    reject("export reads one result file at a time");
}

}  // namespace

Command parse_command(std::vector<std::string> arguments) {
  Command command;
  CLI::App program{"Ranks the nodes of a temporal network by TempoRank (Rocha and Masuda, 2014).",
                   "temporank"};
  declare_commands(program, command);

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
    return command;
  } catch (const CLI::ParseError& error) {
    reject("{}; see 'temporank {}--help'", printable(error.what(), 300),
           first.starts_with('-') ? "" : first + " ");
  }
  if (command.kind == Command::Kind::print) reject("no command given; see 'temporank --help'");
  if (!command.config_file.empty()) apply_config_file(program, command.kind, command.config_file);
  if (command.settings.files.empty() && command.kind != Command::Kind::generate)
    reject("no input file given; see 'temporank {} --help'", first);
  study::complete(command.settings);
  check_small_commands(command);
  return command;
}

}  // namespace temporank::cli
