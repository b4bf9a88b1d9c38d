// Checks the options against each other once all of them are known. Each value has already been checked
// alone, when its option took it.
#include "temporank/cli/options.hpp"

#include "temporank/base/text.hpp"
#include "temporank/input/cells/row_filter.hpp"

namespace temporank::cli {
namespace {

/// Applies --web to the options that were not given.
void apply_web_defaults(ParsedOptions& parsed) {
  Command& command = parsed.command;
  command.network.directed = parsed.directed.value_or(parsed.web);
  command.walk.dangling = parsed.dangling.value_or(parsed.web ? walk::Dangling::jump : walk::Dangling::stay);
  if (parsed.web && !command.walk.teleport) command.walk.teleport = walk::web_teleport;
}

/// Turns on the analysis that computes the column of --sort-by, and refuses a name that is no column.
void provide_sort_column(ParsedOptions& parsed) {
  scores::RankingOptions& ranking = parsed.command.ranking;
  bool always = true;
  bool needs_shuffles = false;
  const std::map<std::string, bool*> switches{{"temporank", &always},
                                              {"v1", &always},
                                              {"strength", &always},
                                              {"aggregate", &always},
                                              {"in_strength_v1", &always},
                                              {"in_strength_mean", &parsed.in_strength},
                                              {"deviation", &ranking.right_moment},
                                              {"peak", &ranking.right_moment},
                                              {"arrivals", &ranking.arrivals},
                                              {"pagerank", &ranking.pagerank},
                                              {"null_mean", &needs_shuffles},
                                              {"null_std", &needs_shuffles},
                                              {"z", &needs_shuffles},
                                              {"p", &needs_shuffles}};
  if (!switches.contains(ranking.sort_by)) {
    std::string names;
    for (const auto& [name, needed] : switches) names += (names.empty() ? "" : "|") + name;
    reject("--sort-by '{}': it must be one of {}", printable(ranking.sort_by), names);
  }
  *switches.at(ranking.sort_by) = true;
  if (needs_shuffles && parsed.command.null.shuffles == 0)
    reject("--sort-by {} compares with a null model; add --shuffles, such as --shuffles 99", ranking.sort_by);
}

/// Splits --window at its commas. A text such as 1,5h is one length with a decimal comma, unless the name of
/// an output shows that a list is meant.
void split_windows(Command& command) {
  const std::string names = command.output + command.csv + command.parquet;
  command.windows = {command.window};
  if (command.window.empty() ||
      (parse_span(command.window, one_second) && names.find("{window}") == std::string::npos))
    return;
  command.windows = CLI::detail::split(command.window, ',');
  for (std::string& text : command.windows) text = std::string(trimmed(text));
}

/// Fills the fields of the command that no single option sets.
void derive_fields(ParsedOptions& parsed) {
  Command& command = parsed.command;
  scores::RankingOptions& ranking = command.ranking;
  apply_web_defaults(parsed);
  provide_sort_column(parsed);
  split_windows(command);
  if (parsed.null_model && command.null.shuffles == 0)
    reject("--null needs the number of shuffles, such as --shuffles 99");
  command.null.model = parsed.null_model.value_or(network::NullModel::times);
  command.null.seed = parsed.sampling.seed;
  if (parsed.in_strength || parsed.sampling.samples > 0) ranking.in_strength = parsed.sampling;
  ranking.right_moment = ranking.right_moment || !command.result.followed.empty();
  if (command.top > 0) ranking.overlap = static_cast<std::size_t>(command.top);
  command.effective.snapshot = parsed.effective_snapshot - 1;
  command.network.share_rounds =
      command.walk.form == walk::MatrixForm::compact && command.walk.dangling == walk::Dangling::stay;
  command.network.fingerprint = !command.checkpoint.empty();
}

void refuse_if(bool condition, const char* cause) {
  if (condition) reject("{}", cause);
}

void check_input_options(const Command& command) {
  const input::ReadOptions& read = command.read;
  const int interval_columns =
      (read.duration.empty() ? 0 : 1) + (read.end.empty() ? 0 : 1) + (read.event.empty() ? 0 : 1);
  refuse_if(interval_columns > 1, "give only one of --duration, --end and --event");
  refuse_if(read.snapshot_files && read.snapshot_folders,
            "give only one of --snapshot-files and --snapshot-folders");
  refuse_if(read.source_from_file && !read.source.empty(),
            "give only one of --source and --source-from-file");
  for (const std::string& condition : read.where) static_cast<void>(input::Condition(condition));
  const bool about_time = interval_columns > 0 || !(read.time + read.time_unit + read.time_format +
                                                    command.window + command.from + command.until)
                                                       .empty();
  if (about_time && read.has_no_times()) {
    reject(
        "with --snapshot-{0}s each {0} is one snapshot, so leave out --window and the other options about "
        "time",
        read.snapshot_files ? "file" : "folder");
  }
}

void check_solver_options(const solve::SolveOptions& options) {
  refuse_if(options.paper_rule && options.solver != solve::Solver::automatic &&
                options.solver != solve::Solver::power,
            "--stop paper is a rule for the power method; leave --solver out");
  refuse_if(
      options.paper_rule && options.certify,
      "--stop paper does not stop by the error, so --certify has nothing to prove; leave one of them out");
}

/// Refuses a bad window before any input is read. A bare number is in the unit of the input's times, which is
/// not known yet, so it passes if it is valid in seconds or in days.
void check_window(const Command& command) {
  for (const std::string& window : command.windows) {
    refuse_if(!command.window.empty() && !parse_calendar_span(window) &&
                  parse_span(window, one_second).value_or(0) <= 0 &&
                  parse_span(window, one_day).value_or(0) <= 0,
              "--window must be a positive length, such as 300, 20s, 5min, 1h, 2d or 1w, or whole months or "
              "years, such as 3mo or 1y; 1ns is the shortest");
  }
}

void check_generate_options(const input::GenerateOptions& generate) {
  refuse_if(generate.kind == input::GenerateOptions::Kind::web &&
                (generate.leaves > 0 || generate.bursts > 0 || generate.durations),
            "--leaves, --bursts and --durations are for --kind phone; leave them out");
}

void check_export_options(const Command& command) {
  const output::ExportOptions& wanted = command.export_options;
  const int views =
      (wanted.at.empty() ? 0 : 1) + (wanted.snapshot == 0 ? 0 : 1) + (wanted.nodes.empty() ? 0 : 1);
  refuse_if(views > 1, "give only one of --at, --snapshot and --node");
  refuse_if(views > 0 && !wanted.sort_by.empty(),
            "--sort-by orders the scores; leave it out with --at, --snapshot or --node");
  refuse_if(views > 0 && !command.parquet.empty(),
            "--parquet is for the scores; leave it out with --at, --snapshot or --node");
  refuse_if(wanted.uniform_start && views == 0, "--uniform-start needs --at, --snapshot or --node");
  refuse_if(command.kind == Command::Kind::export_result && command.files.size() > 1,
            "export reads one result file at a time");
}

}  // namespace

Command checked_command(ParsedOptions parsed) {
  derive_fields(parsed);
  // All checks apply to every command, as the defaults of the options that a command lacks pass them.
  const Command& command = parsed.command;
  check_input_options(command);
  check_solver_options(command.ranking.solve);
  check_window(command);
  check_generate_options(command.generate);
  check_export_options(command);
  return std::move(parsed.command);
}

}  // namespace temporank::cli
