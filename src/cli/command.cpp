#include "temporank/cli/command.hpp"

#include <fmt/format.h>

#include "temporank/cli/config.hpp"
#include "temporank/cli/section.hpp"

namespace temporank::cli {
namespace {

constexpr const char* examples = R"(Examples:
  temporank inspect calls.csv
  mpirun -n 2 temporank rank calls.csv --window 1h --csv scores.csv
  temporank rank crawl1.gz crawl2.gz --snapshot-files --directed
  temporank rank contacts.dat --window 5min -q 0.1,0.5,0.9 --in-strength -o 'run-{q}.h5'
  temporank export temporank.h5 --at 2024-03-01T12:00Z --top 5
  temporank plot temporank.h5 -o overview.png

'temporank COMMAND --help' lists a command's options. PETSc's and SLEPc's, such as -log_view, pass through.
Exit status: 0 done; 2 bad input or usage; 3 tolerance not reached; 75 stopped after a checkpoint; 1 other.)";

constexpr Range chance{0, 1 - 0x1p-53, "a number from 0 up to, but not with, 1"};
constexpr Range share{0, 1, "a number from 0 to 1"};
constexpr Range positive{1e-300, 1e300, "a positive number"};
constexpr Range from_zero{0, 9e15, "a whole number, 0 or more", true};
constexpr Range from_one{1, 9e15, "a whole number, 1 or more", true};
constexpr Range from_two{2, 9e15, "a whole number, 2 or more", true};

class Parser {
 public:
  Parser() {
    _app.footer(examples);
    _app.set_version_flag("--version", "temporank " TEMPORANK_VERSION);
    _app.require_subcommand(0, 1);
    _app.get_formatter()->column_width(34);
    CLI::App* rank = add("rank", Command::Kind::rank, "Rank the nodes by TempoRank");
    add_model(rank);
    add_output(rank);
    add_solver(rank);
    add_analyses(rank);
    add_reading(rank);
    rank->footer(examples);
    CLI::App* inspect =
        add("inspect", Command::Kind::inspect, "Show what the data holds, and which windows suit it");
    add_snapshots(Section(inspect, "Model"));
    add_reading(inspect);
    CLI::App* convert =
        add("convert", Command::Kind::convert, "Parse once, into a contact file that loads fast");
    Section(convert, "Output").text("-o,--output", "FILE", _command.output, "The contact file [contacts.h5]");
    add_reading(convert);
    add_generate(add("generate", Command::Kind::generate, "Make a seeded synthetic network"));
    add_export(add("export", Command::Kind::export_result,
                   "Print scores, or densities over time, from a result as CSV"));
    _app.add_subcommand("plot", "Draw figures from results; needs Python with matplotlib and h5py");
  }

  Command parse(std::vector<std::string> arguments) && {
    if (arguments.empty())
      reject("no command given; try 'temporank rank FILE --window 1h', or 'temporank --help'");
    if (arguments[0] == "help") arguments[0] = "--help";
    const std::string first = arguments[0];
    if (!first.starts_with('-') &&
        _app.get_subcommands([&](const CLI::App* one) { return one->get_name() == first; }).empty()) {
      reject("'{}' is no command; use rank, inspect, convert, generate, export or plot", printable(first));
    }
    std::reverse(arguments.begin(), arguments.end());
    try {
      _app.parse(arguments);
    } catch (const CLI::Success& request) {
      std::ostringstream text;
      _app.exit(request, text, text);
      _command.kind = Command::Kind::print;
      _command.text = text.str();
      return std::move(_command);
    } catch (const CLI::ParseError& error) {
      reject("{}; see 'temporank {}--help'", printable(error.what(), 300),
             first.starts_with('-') ? "" : first + " ");
    }
    if (_command.kind == Command::Kind::print) reject("no command given; see 'temporank --help'");
    if (!_config.empty()) apply_config(_app.get_subcommands().front());
    if (_command.files.empty() && _command.kind != Command::Kind::generate)
      reject("no input file given; see 'temporank {} --help'", first);
    settle();
    return std::move(_command);
  }

 private:
  CLI::App* add(const std::string& name, Command::Kind kind, const std::string& help) {
    CLI::App* app = _app.add_subcommand(name, help);
    app->footer("");
    app->preparse_callback([this, kind](std::size_t /*arguments*/) { _command.kind = kind; });
    const Section general(app, "Options");
    if (kind != Command::Kind::generate) {
      general
          .texts("files", "FILE", _command.files,
                 kind == Command::Kind::export_result ? "A result file"
                                                      : "Files, folders of them, or - for standard input")
          ->expected(1, CLI::detail::expected_max_vector_size)
          ->allow_extra_args();
    }
    general.text("--config", "FILE", _config, "The same options from a TOML file; the command line wins");
    general.flag("--quiet", _command.quiet, "No notes or progress; warnings and errors still show");
    return app;
  }

  void add_reading(CLI::App* app) {
    tables::ReadOptions& read = _command.read;
    const Section columns(app,
                          "Columns, by name or by position from 1; the first three are detected if left out");
    columns.text("--time", "C", read.time, "When the contact starts");
    columns.text("--source", "C", read.source, "One node");
    columns.text("--target", "C", read.target, "The other");
    columns.text("--weight", "C", read.weight,
                 "A positive number that replaces the count 1; 'none' for KONECT's");
    columns.text("--duration", "C", read.duration, "How long the contact lasts");
    columns.text("--end", "C", read.end, "When it ends");
    columns.text("--event", "C", read.event, "+1/-1, up/down or add/remove: the link appears or goes");
    const Section text(app, "Reading");
    text.text("--time-unit", "U", read.time_unit, "Of numeric times: ns, us, ms, s, min, h or d [s]");
    text.text("--time-format", "F", read.time_format,
              "A strptime format for dates, such as '%d/%m/%Y %H:%M'");
    text.flag("--snapshot-files", read.snapshot_files, "Each file is one snapshot of 'source target' rows");
    text.flag("--skip-bad-rows", read.skip_bad_rows, "Skip and count unreadable rows");
    text.call(
        "--separator", "S",
        [&read](const std::string& given) {
          const std::string word =
              given == "tab" || given == "\\t" ? "\t" : (given == "blank" || given == "space" ? " " : given);
          if (word.size() != 1 || std::isalnum(static_cast<unsigned char>(word[0])) != 0 ||
              std::string_view("\"\r\n").find(word[0]) != std::string_view::npos) {
            reject("--separator '{}': it must be one punctuation mark, 'tab' or 'blank'", printable(given));
          }
          read.separator = word[0];
        },
        "Between fields: a character, 'tab' or 'blank' [detected]");
    text.flag("--header,!--no-header", read.header, "Whether the first row holds names [detected]");
    text.flag("--comments,!--no-comments", read.comments, "Whether # and % start comment lines [yes]");
    text.text("--encoding", "E", read.encoding,
              "An iconv name, such as SHIFT_JIS [UTF-8, UTF-16, Windows-1252]");
    text.flag("--decimal-comma", read.decimal_comma, "1,234 is a little over 1");
  }

  void add_snapshots(const Section& model) {
    model.text("--window", "W", _command.window,
               "A snapshot's length: 20s, 5min, 1h, 2d, 1w, or in the times' unit");
    model.text("--from", "T", _command.from, "Where the first window starts [the first contact]");
    model.text("--until", "T", _command.until, "Where the last one ends, exclusive [after the last contact]");
    model.choice("--component", _command.network.largest_component, {{"all", false}, {"largest", true}},
                 "Which to keep [all]");
    model.flag("--directed", _command.network.directed, "A contact leads from source to target only");
    model.choice("--repeats", _command.network.repeats,
                 {{"add", network::Repeats::add}, {"once", network::Repeats::once}},
                 "Whether a link's contacts in one snapshot add up, or count once [add]");
    model.number("--weight-unit", "U", _command.network.weight_unit, positive,
                 "The weight that counts as one contact [1]");
    model.call(
        "-q,--q", "Q[,Q...]",
        [this](const std::string& given) {
          _command.q_texts = CLI::detail::split(given, ',');
          _command.q.clear();
          for (std::string& text : _command.q_texts) {
            _command.q.push_back(chance.parse("-q", text));
            text = std::string(trimmed(text));
          }
        },
        "The chance to stay at one contact; a list reads the input once [0.5]");
  }

  void add_model(CLI::App* app) {
    const Section model(app, "Model");
    add_snapshots(model);
    model.number("--teleport", "A", _command.walk.teleport, chance,
                 "The chance to jump anywhere, each snapshot [0; directed, 0.15 a cycle]");
  }

  void add_output(CLI::App* app) {
    const Section output(app, "Output; {q} in a name stands for each q");
    output.text("-o,--output", "FILE", _command.output, "The HDF5 result [temporank.h5]");
    output.text("--csv", "FILE", _command.csv, "All scores, best first; - for standard output");
    output.whole("--top", "K", _command.top,
                 {0, 1e6, "a whole number up to a million; --csv gives all", true},
                 "How many to print, and to compare [10]");
    output.choice("--densities", _command.result.densities,
                  {{"auto", results::Densities::automatic},
                   {"dense", results::Densities::dense},
                   {"changes", results::Densities::changes},
                   {"none", results::Densities::none}},
                  "How v(t) is stored [auto: dense up to 2.5e7 values]");
    output.text("--checkpoint", "FILE", _command.checkpoint,
                "Save progress there, and resume from it if it exists");
    output.call(
        "--checkpoint-interval", "W",
        [this](const std::string& given) {
          const auto span = tables::parse_span(given, tables::second);
          if (!span || *span < 0)
            reject("--checkpoint-interval '{}': it must be a time such as 30s or 10min", printable(given));
          _command.checkpoint_interval = static_cast<double>(*span) / tables::second;
        },
        "How often to save [10min]");
  }

  void add_solver(CLI::App* app) {
    solve::SolveOptions& solve = _command.ranking.solve;
    const Section solver(app, "Solver");
    solver.choice("--solver", solve.solver, solve::solver_names(), "[auto]");
    solver.number("--tol", "E", solve.tolerance, {1e-300, 1, "a number above 0, up to 1"},
                  "The wanted 1-norm error of v(1) [1e-8]");
    solver.flag("--certify", solve.certify, "Prove the error, rounding included, or exit 3");
    solver.whole("--max-cycles", "K", solve.max_cycles, from_one,
                 "A cap on passes through the snapshots [100000]");
    solver.choice("--stop", solve.paper_rule, {{"error", false}, {"paper", true}},
                  "'paper' is the published power method and rule [error]");
    solver.choice("--matrix", _command.walk.form,
                  {{"compact", walk::MatrixForm::compact}, {"aij", walk::MatrixForm::aij}},
                  "Snapshot storage: tuned, or stock PETSc [compact]");
    solver.choice("--partition", _command.network.partition,
                  {{"locality", network::Partition::locality}, {"scattered", network::Partition::scattered}},
                  "Keep clusters of nodes on one rank, or spread them [locality]");
  }

  void add_analyses(CLI::App* app) {
    const Section more(app, "Analyses");
    more.flag("--in-strength", _in_strength, "The cycle-averaged in-strength approximation");
    more.whole("--in-strength-samples", "K", _sampling.samples,
               {2, 1e8, "a whole number from 2 to 1e8", true},
               "The same from K start times, with a standard error");
    more.number<std::uint64_t>("--seed", "S", _sampling.seed, from_zero, "Of that sample [1]");
    more.flag("--gap", _command.ranking.gap, "The second eigenvalue, and the mixing time");
    more.flag("--right-moment", _command.ranking.right_moment,
              "Fluctuations, and the density from a uniform start");
    more.texts("--follow", "NODE", _command.result.followed,
               "The same, storing both courses of this node only; repeatable");
    more.text("--effective", "FILE", _command.effective_file,
              "The effective network, as .csv, .graphml or .ncol");
    more.whole("--effective-snapshot", "T", _effective_snapshot, from_one, "Where its cycle starts [1]");
    more.number("--effective-threshold", "W", _command.effective.threshold, share,
                "Leave lighter links out [0]");
    more.number("--effective-limit", "K", _command.effective.limit, positive,
                "Refuse more links than this [1e8]");
  }

  void add_generate(CLI::App* app) {
    contacts::GenerateOptions& options = _command.generate;
    const Section network(app, "Network");
    network.text("-o,--output", "FILE", _command.output,
                 "Text, or converted contacts if it ends in .h5 [contacts.txt]");
    network.choice(
        "--kind", options.kind,
        {{"phone", contacts::GenerateOptions::Kind::phone}, {"web", contacts::GenerateOptions::Kind::web}},
        "Calls, or daily crawls [phone]");
    network.whole("--nodes", "N", options.nodes, from_two, "At most this many appear [1000]");
    network.whole("--contacts", "M", options.contacts, from_one, "[20000]");
    network.whole("--days", "D", options.days, {1, 1e6, "a whole number from 1 to a million", true}, "[30]");
    network.number("--long-ties", "F", options.long_ties, share,
                   "The share of ties between communities; few mix slowly [0.1]");
    network.number("--leaves", "F", options.leaves, {0, 0.9, "a number from 0 to 0.9"},
                   "The share of phones that have one partner [0]");
    network.number("--bursts", "F", options.bursts, {0, 0.39, "a number from 0 to 0.39"},
                   "The share of contacts that come in bursts of 20 to 200 on one tie [0]");
    network.flag("--durations", options.durations,
                 "Add each call's seconds: a fourth column, or in .h5 its weight");
    network.number<std::uint64_t>("--seed", "S", options.seed, from_zero, "[1]");
  }

  void add_export(CLI::App* app) {
    results::ExportOptions& options = _command.export_options;
    const Section what(app, "What to print; all scores by default");
    what.text("-o,--output", "FILE", _command.output, "The CSV file [standard output]");
    what.whole("--top", "K", options.top, from_one, "Only the best K [all scores; 10 densities]");
    what.text("--at", "T", options.at, "The highest densities at this time");
    what.whole("--snapshot", "T", options.snapshot, from_one, "The same in snapshot T, from 1");
    what.texts("--node", "NODE", options.nodes, "This node's density in each snapshot; repeatable");
    what.flag("--changes-only", options.changes_only, "Only the snapshots in which a contact changes it");
    what.flag("--uniform-start", options.uniform_start,
              "Densities from a uniform start; needs rank --right-moment");
  }

  static CLI::Option* find(CLI::App* app, const std::string& name) {
    return app->get_option_no_throw(name == "files" ? name : "--" + name);
  }

  /// One file may serve several commands: each passes over the others' options.
  void apply_config(CLI::App* app) {
    for (Setting& setting : read_config(_config)) {
      CLI::Option* option = find(app, setting.name);
      if (setting.name == "config" ||
          _app.get_subcommands([&](CLI::App* one) { return find(one, setting.name) != nullptr; }).empty()) {
        reject("{}: there is no option '{}'; see 'temporank {} --help'", setting.place,
               printable(setting.name), app->get_name());
      }
      const bool result_name = setting.name == "output" && (_command.kind == Command::Kind::convert ||
                                                            _command.kind == Command::Kind::export_result);
      if (option == nullptr || option->count() > 0 || result_name) continue;
      if (setting.name == "q") setting.values = {fmt::format("{}", fmt::join(setting.values, ","))};
      try {
        if (setting.values.size() != 1 &&
            option->get_multi_option_policy() != CLI::MultiOptionPolicy::TakeAll)
          reject("'{}' takes one value", setting.name);
        for (const std::string& value : setting.values)
          option->add_result(option->get_expected_max() == 0 ? option->get_flag_value(setting.name, value)
                                                             : value);
        option->run_callback();
      } catch (const std::exception& error) {
        reject("{}: {}", setting.place, error.what());
      }
    }
  }

  /// Checks options against each other.
  void settle() {
    Command& command = _command;
    analysis::RankingOptions& ranking = command.ranking;
    if (_in_strength || _sampling.samples > 0) ranking.in_strength = _sampling;
    ranking.right_moment = ranking.right_moment || !command.result.followed.empty();
    if (command.top > 0) ranking.overlap = static_cast<std::size_t>(command.top);
    command.effective.snapshot = _effective_snapshot - 1;
    command.network.share_rounds = command.walk.form == walk::MatrixForm::compact;
    command.network.fingerprint = !command.checkpoint.empty();
    const auto refuse_if = [](bool condition, const char* cause) {
      if (condition) reject("{}", cause);
    };
    const tables::ReadOptions& read = command.read;
    const int spans =
        (read.duration.empty() ? 0 : 1) + (read.end.empty() ? 0 : 1) + (read.event.empty() ? 0 : 1);
    refuse_if(spans > 1, "give only one of --duration, --end and --event");
    refuse_if(read.snapshot_files && (spans > 0 || !(read.time + read.time_unit + read.time_format +
                                                     command.window + command.from + command.until)
                                                        .empty()),
              "with --snapshot-files each file is one snapshot, so leave out --window and the other options "
              "about time");
    refuse_if(ranking.solve.paper_rule && ranking.solve.solver != solve::Solver::automatic &&
                  ranking.solve.solver != solve::Solver::power,
              "--stop paper is a rule for the power method; leave --solver out");
    refuse_if(
        ranking.solve.paper_rule && ranking.solve.certify,
        "--stop paper does not stop by the error, so --certify has nothing to prove; leave one of them out");
    refuse_if(
        !command.window.empty() && tables::parse_span(command.window, tables::second).value_or(0) <= 0 &&
            tables::parse_span(command.window, tables::day).value_or(0) <= 0,
        "--window must be a positive length, such as 300, 20s, 5min, 1h, 2d or 1w; 1ns is the shortest");
    const contacts::GenerateOptions& generate = command.generate;
    refuse_if(generate.kind == contacts::GenerateOptions::Kind::web &&
                  (generate.leaves > 0 || generate.bursts > 0 || generate.durations),
              "--leaves, --bursts and --durations are for --kind phone; leave them out");
    const results::ExportOptions& wanted = command.export_options;
    const int views =
        (wanted.at.empty() ? 0 : 1) + (wanted.snapshot == 0 ? 0 : 1) + (wanted.nodes.empty() ? 0 : 1);
    refuse_if(views > 1, "give only one of --at, --snapshot and --node");
    refuse_if(wanted.uniform_start && views == 0, "--uniform-start needs --at, --snapshot or --node");
    refuse_if(command.kind == Command::Kind::export_result && command.files.size() > 1,
              "export reads one result file at a time");
  }

  CLI::App _app{"Ranks the nodes of a temporal network by TempoRank (Rocha and Masuda, 2014).", "temporank"};
  Command _command;
  std::string _config;
  bool _in_strength = false;
  analysis::InStrengthOptions _sampling;
  std::int64_t _effective_snapshot = 1;
};

}  // namespace

Command parse_command(std::vector<std::string> arguments) {
  return Parser().parse(std::move(arguments));
}

}  // namespace temporank::cli
