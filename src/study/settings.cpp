// Declares the options, in the order of the help, and then checks them against each other. Each value has
// been checked alone by then, when its option took it.
#include "temporank/study/settings.hpp"

#include "temporank/input/cells/fields.hpp"
#include "temporank/input/cells/row_filter.hpp"
#include "temporank/input/merge.hpp"

namespace temporank::study {
namespace {

/// Returns the character that a value of --separator stands for. A tab, a blank and control-A may be given by
/// name.
char parse_separator(const std::string& given) {
  if (given == "control-A" || given == "^A" || given == "\\001" || given == "\\x01")
    return input::hive_separator;
  const std::string word =
      given == "tab" || given == "\\t" ? "\t" : (given == "blank" || given == "space" ? " " : given);
  if (word.size() != 1 || std::isalnum(static_cast<unsigned char>(word[0])) != 0 ||
      std::string_view("\"\r\n").find(word[0]) != std::string_view::npos) {
    reject("{} '{}': it must be one punctuation mark, 'tab', 'blank' or 'control-A'", option("separator"),
           printable(given));
  }
  return word[0];
}

/// Splits a list at its commas, and trims the items.
std::vector<std::string> items_of(std::string_view list) {
  std::vector<std::string> items;
  for (std::size_t begin = 0, end = 0; end != std::string_view::npos && begin < list.size();
       begin = end + 1) {
    end = list.find(',', begin);
    items.emplace_back(trimmed(list.substr(begin, end - begin)));
  }
  if (items.empty()) items.emplace_back();
  return items;
}

/// Whether the text is a positive length of time. A bare number is in the unit of the input's times, which is
/// not known yet, so it passes if it is valid in seconds or in days.
bool is_length(const std::string& text) {
  return parse_calendar_span(text) || parse_span(text, one_second).value_or(0) > 0 ||
         parse_span(text, one_day).value_or(0) > 0;
}

void add_solver_options(Options& options, Settings& settings) {
  solve::SolveOptions& solve = settings.ranking.solve;
  options.heading("Solver");
  options.choice("solver", solve.solver, solve::solver_names(), "[auto]");
  options.number("tol", "E", solve.tolerance, {1e-300, 1, "a number above 0, up to 1"},
                 "The wanted 1-norm error of v(1) [1e-8]");
  options.flag("certify", solve.certify, "Prove the error, rounding included, or exit 3");
  options.whole("max-cycles", "K", solve.max_cycles, whole_from_one,
                "A cap on passes through the snapshots [100000]");
  options.choice("stop", solve.paper_rule, {{"error", false}, {"paper", true}},
                 "'paper' is the published power method and rule [error]");
  options.choice("matrix", settings.walk.form,
                 {{"compact", walk::MatrixForm::compact}, {"aij", walk::MatrixForm::aij}},
                 "Snapshot storage: tuned, or stock PETSc [compact]");
  options.choice("partition", settings.network.partition,
                 {{"locality", network::Partition::locality}, {"scattered", network::Partition::scattered}},
                 "Keep clusters of nodes on one rank, or spread them [locality]");
  options.whole("teams", "K", settings.ranking.teams, whole_from_one,
                "Split the ranks into up to K teams, for replicates, periods and lists [by the size]");
}

void add_analysis_options(Options& options, Settings& settings) {
  scores::RankingOptions& ranking = settings.ranking;
  options.heading("Analyses");
  for (const scores::Analysis& analysis : scores::analyses()) {
    const auto choose = [&ranking, &analysis](bool wanted) {
      ranking.analyses.erase(analysis.option);
      if (wanted) ranking.analyses.insert(analysis.option);
    };
    if (!analysis.help.empty()) options.flag(analysis.option, choose, analysis.help);
  }
  options.whole("in-strength-samples", "K", ranking.in_strength_samples,
                {2, 1e8, "a whole number from 2 to 1e8", true},
                "The in-strength from K start times, with a standard error");
  options.whole("shuffles", "K", ranking.shuffles, {1, 1e9, "a whole number from 1 to 1e9", true},
                "Compare each score with K shuffles: null_mean, null_std, z, p and fdr");
  options.choice<std::optional<network::NullModel>>(
      "null", settings.null_model,
      {{"times", network::NullModel::times}, {"snapshots", network::NullModel::snapshots}},
      "What a shuffle permutes: the contacts' times, or whole snapshots [times]");
  options.text("shuffle-within", "W", settings.shuffle_within,
               "Shuffle only within blocks of this length, so that nodes keep their lifetimes");
  options.whole("resamples", "K", ranking.resamples, {1, 1e9, "a whole number from 1 to 1e9", true},
                "Each node's range of ranks when a tenth of the contacts is dropped, K times");
  options.flag("reliability", ranking.reliability,
               "Whether odd and even snapshots rank alike [up to a million contacts]", Option::Kind::toggle);
  options.number<std::uint64_t>("seed", "S", ranking.seed, whole_from_zero,
                                "For the shuffles, the resamples and --in-strength-samples [1]");
  options.text("sort-by", "COLUMN", ranking.sort_by,
               "What orders the nodes, such as active, pagerank or z [temporank]");
  options.whole("top", "K", settings.top, {0, 1e6, "a whole number up to a million", true},
                "How many to print, and to compare [10]");
}

/// Applies `web` to the settings that were not given.
void complete_model(Settings& settings) {
  settings.network.directed = settings.directed.value_or(settings.web);
  settings.walk.dangling =
      settings.dangling.value_or(settings.web ? walk::Dangling::jump : walk::Dangling::stay);
  if (settings.web && !settings.walk.teleport) settings.walk.teleport = walk::web_teleport;
  settings.network.share_rounds = settings.walk.form == walk::MatrixForm::compact &&
                                  walk::properties_of(settings.walk.dangling).follows_links;
  settings.walk.periodic = settings.start.empty();
  settings.network.fingerprint = !settings.checkpoint.empty();
}

void complete_analyses(Settings& settings) {
  scores::RankingOptions& ranking = settings.ranking;
  if (ranking.shuffles > 0) ranking.analyses.insert("shuffles");
  if (ranking.resamples > 0) ranking.analyses.insert("resamples");
  if (ranking.in_strength_samples > 0) ranking.analyses.insert("in-strength");
  if (!settings.ranking.followed.empty()) ranking.analyses.insert("right-moment");
  require_column(settings, ranking.sort_by, option("sort-by"));
  if (scores::column_named(ranking.sort_by).kind == scores::Column::Kind::detail)
    reject("{} '{}': that column does not rank the nodes; choose a score", option("sort-by"),
           ranking.sort_by);
  if ((settings.null_model || !settings.shuffle_within.empty()) && ranking.shuffles == 0) {
    reject("{} needs the number of shuffles, such as {}",
           option(settings.null_model ? "null" : "shuffle-within"), option("shuffles", "99"));
  }
  for (const auto& [name, length] : {std::pair("shuffle-within", settings.shuffle_within),
                                     {"period", settings.period},
                                     {"period-step", settings.period_step}}) {
    if (!length.empty() && !is_length(length))
      reject("{} '{}': it must be a length of time, such as 2d or 3mo", option(name), printable(length));
  }
  if (settings.period.empty() && !settings.period_step.empty())
    reject("{} needs the length of a period, such as {}", option("period-step"),
           option("period", settings.period_step));
  ranking.null_model = settings.null_model.value_or(ranking.null_model);
  if (settings.top > 0) ranking.top = static_cast<std::size_t>(settings.top);
}

/// Splits the window at its commas. A text such as 1,5h is one length with a decimal comma, unless the name
/// of an output shows that a list is meant.
void complete_windows(Settings& settings) {
  const std::string names = settings.output + settings.csv + settings.parquet;
  settings.windows = {settings.window};
  if (settings.window.empty()) return;
  if (!parse_span(settings.window, one_second) || names.find("{window}") != std::string::npos)
    settings.windows = items_of(settings.window);
  for (const std::string& window : settings.windows) {
    if (!is_length(window)) {
      reject(
          "{} must be a positive length, such as 300, 20s, 5min, 1h, 2d or 1w, or whole months or years, "
          "such as 3mo or 1y; 1ns is the shortest",
          option("window"));
    }
  }
}

void check_input(const Settings& settings) {
  const input::ReadOptions& read = settings.read;
  const int interval_columns =
      (read.duration.empty() ? 0 : 1) + (read.end.empty() ? 0 : 1) + (read.event.empty() ? 0 : 1);
  if (interval_columns > 1)
    reject("give only one of {}, {} and {}", option("duration"), option("end"), option("event"));
  if (read.snapshot_files && read.snapshot_folders)
    reject("give only one of {} and {}", option("snapshot-files"), option("snapshot-folders"));
  if (read.source_from_file && !read.source.empty())
    reject("give only one of {} and {}", option("source"), option("source-from-file"));
  for (const std::string& rule : read.merge_by) input::merge_rule(rule);
  for (const std::string& condition : read.where) static_cast<void>(input::Condition(condition));
  for (const std::string& condition : read.reverse_where)
    static_cast<void>(input::Condition(condition, "reverse-where"));
  const std::string times =
      read.time + read.time_unit + read.time_format + settings.window + settings.from + settings.until;
  if ((interval_columns > 0 || !times.empty()) && read.has_no_times()) {
    const std::string part = read.snapshot_files ? "file" : "folder";
    reject("with {} each {} is one snapshot, so leave out {} and the other options about time",
           flag("snapshot-" + part + "s"), part, option("window"));
  }
}

void check_solver(const solve::SolveOptions& options) {
  if (!options.paper_rule) return;
  if (options.solver != solve::Solver::automatic && options.solver != solve::Solver::power)
    reject("{} is a rule for the power method; leave {} out", option("stop", "paper"), option("solver"));
  if (options.certify) {
    reject("{} does not stop by the error, so {} has nothing to prove; leave one of them out",
           option("stop", "paper"), option("certify"));
  }
}

/// Refuses what needs a stationary density, or a cycle that starts in the middle.
void check_start(const Settings& settings) {
  if (settings.walk.periodic) return;
  const scores::RankingOptions& ranking = settings.ranking;
  for (const auto& [name, given] : {std::pair("gap", ranking.analyses.contains("gap")),
                                    {"in-strength-samples", ranking.in_strength_samples > 0},
                                    {"in-strength", ranking.analyses.contains("in-strength")},
                                    {"effective-snapshot", settings.effective.snapshot > 0},
                                    {"certify", ranking.solve.certify},
                                    {"stop", ranking.solve.paper_rule},
                                    {"solver", ranking.solve.solver != solve::Solver::automatic}}) {
    if (given)
      reject(
          "with {} time does not repeat and nothing is solved, so {} has no meaning; leave one of them out",
          option("start"), option(name));
  }
}

}  // namespace

void add_merge_options(Options& options, Settings& settings) {
  options.heading("Merging nodes");
  options.text("merge", "FILE", settings.read.merge,
               "A 'node,group' table: replace each listed node by its group");
  options.texts("merge-by", "RULE", settings.read.merge_by,
                "Then by a rule: case, address, host or digits:N; repeatable");
}

void add_input_options(Options& options, Settings& settings) {
  input::ReadOptions& read = settings.read;
  options.heading("Columns, by name or by position from 1; the first three are detected if left out");
  options.text("time", "C", read.time, "When the contact starts; A,B joins a day and a time of day");
  options.text("source", "C", read.source, "One node");
  options.text("target", "C", read.target, "The other");
  options.text("weight", "C", read.weight,
               "A positive number that replaces the count 1; 'none' ignores KONECT's weights");
  options.text("duration", "C", read.duration, "How long the contact lasts");
  options.text("end", "C", read.end, "When it ends; an empty cell, Inf or NA lasts to the end");
  options.text("event", "C", read.event, "+1/-1, up/down or add/remove: the link appears or goes");
  options.flag("source-from-file", read.source_from_file, "Each file's name is the source of its rows");
  options.flag("bipartite", read.bipartite,
               "Sources and targets are two kinds of node, called left: and right:", Option::Kind::toggle);
  const auto set_split = [&read](const std::string& given) {
    if (given.empty()) reject("{} is given an empty value", option("split-targets"));
    read.split_targets = given == "blank" || given == "space" ? " " : (given == "tab" ? "\t" : given);
  };
  options.add({"split-targets", "SEP",
               "The target is a list with this separator, or 'blank'; each item is a contact", set_split});
  options.texts("reverse-where", "CONDITION", read.reverse_where,
                "Swap source and target where this holds, as for --where");
  options.heading("Filters; each may be repeated");
  options.texts("where", "CONDITION", read.where,
                "Keep the rows for which COLUMN=VALUE holds; also !=, <, <=, > and >=");
  options.texts("exclude", "LABEL", read.exclude, "Drop the rows that name this node");
  add_merge_options(options, settings);
  options.heading("Reading");
  options.text("time-unit", "U", read.time_unit, "Of numeric times: ns, us, ms, s, min, h or d [s]");
  options.text("time-format", "F", read.time_format,
               "The order of a date, as dmy, mdy or ymd, or a strptime format");
  options.flag("snapshot-files", read.snapshot_files, "Each file is one snapshot of 'source target' rows");
  options.flag("snapshot-folders", read.snapshot_folders,
               "Each folder or archive is one snapshot; its 'vertices' files name its ids");
  options.flag("skip-bad-rows", read.skip_bad_rows, "Skip and count unreadable rows");
  options.add({"separator", "S", "Between fields: a character, 'tab', 'blank' or 'control-A' [detected]",
               [&read](const std::string& given) { read.separator = parse_separator(given); }});
  options.flag("header", read.header, "Whether the first row holds names [detected]", Option::Kind::toggle);
  options.flag("comments", read.comments, "Whether # and % start comment lines [yes]", Option::Kind::toggle);
  options.flag("quotes", read.quotes,
               "Whether quotes enclose fields, or are ordinary characters [they enclose]",
               Option::Kind::toggle);
  options.text("encoding", "E", read.encoding,
               "An iconv name, such as SHIFT_JIS [UTF-8, UTF-16, Windows-1252]");
  options.flag("decimal-comma", read.decimal_comma,
               "Whether 1,234 is a little over 1, or over a thousand [detected]", Option::Kind::toggle);
}

void add_snapshot_options(Options& options, Settings& settings) {
  options.heading("Model");
  options.text("window", "W[,W...]", settings.window,
               "A snapshot's length: 20s, 5min, 1h, 2d, 1w, 1mo, 1y, or in the times' unit");
  options.text("from", "T", settings.from, "Where the first window starts [the first contact]");
  options.text("until", "T", settings.until, "Where the last one ends, exclusive [after the last contact]");
  options.choice("component", settings.network.largest_component, {{"all", false}, {"largest", true}},
                 "Which to keep [all]");
  options.flag("directed", settings.directed, "A contact leads from source to target only");
  options.flag("web", settings.web, "--directed --dangling jump --teleport 0.15, each unless it is given");
  options.choice("repeats", settings.network.repeats,
                 {{"add", network::Repeats::add}, {"once", network::Repeats::once}},
                 "Whether a link's contacts in one snapshot add up, or count once [add]");
  options.number("weight-unit", "U", settings.network.weight_unit, positive_number,
                 "The weight that counts as one contact [1]");
  const auto set_q = [&settings](const std::string& given) {
    settings.q_texts = items_of(given);
    settings.q.clear();
    for (const std::string& text : settings.q_texts)
      settings.q.push_back(probability_below_one.parse("q", text));
  };
  options.add(
      {"q", "Q[,Q...]", "The chance to stay at one contact; a list reads the input once [0.5]", set_q});
  options.choice("sojourn", settings.walk.sojourn_per_snapshot, {{"contact", false}, {"snapshot", true}},
                 "Whether q counts for each contact, or once in a snapshot [contact]");
}

void add_ranking_options(Options& options, Settings& settings) {
  add_snapshot_options(options, settings);
  options.flag("skip-empty", settings.network.skip_empty, "Leave out the snapshots without a contact");
  options.number("teleport", "A", settings.walk.teleport, probability_below_one,
                 "The chance to jump anywhere, each snapshot [0; directed, 0.15 a cycle]");
  options.choice<std::optional<walk::Dangling>>(
      "dangling", settings.dangling, {{"stay", walk::Dangling::stay}, {"jump", walk::Dangling::jump}},
      "What walkers do on a node without outgoing contacts in a snapshot [stay]");
  options.text("start", "uniform|FILE", settings.start,
               "Time does not repeat: walk once from 1/N, or from a 'node,weight' table");
  add_solver_options(options, settings);
  add_analysis_options(options, settings);
}

void add_file_options(Options& options, Settings& settings) {
  options.heading("Model");
  options.text("teleport-to", "FILE", settings.teleport_to,
               "A 'node,weight' table of where walkers land [uniform]");
  options.text("period", "P", settings.period, "Rank each period of this length alone, such as 1mo");
  options.text("period-step", "S", settings.period_step, "Start a period every S [one period]");
  options.heading("Analyses");
  options.text("groups", "FILE", settings.groups, "A 'node,group' table: sum TempoRank over each group");
  options.heading("Output; {q}, {window} and {period} in a name stand for each value");
  options.text("output", "FILE", settings.output, "The HDF5 result [temporank.h5]");
  options.text("csv", "FILE", settings.csv, "All scores, best first; - for standard output");
  options.text("parquet", "FILE", settings.parquet, "The same as a Parquet file");
  options.choice("densities", settings.result.densities,
                 {{"auto", output::Densities::automatic},
                  {"dense", output::Densities::dense},
                  {"changes", output::Densities::changes},
                  {"none", output::Densities::none}},
                 "How v(t) is stored [auto: dense up to 2.5e7 values]");
  options.text("checkpoint", "FILE", settings.checkpoint,
               "Save progress there, and resume from it if it exists");
  const auto set_interval = [&settings](const std::string& given) {
    const auto span = parse_span(given, one_second);
    if (!span || *span < 0)
      reject("{} '{}': it must be a time such as 30s or 10min", option("checkpoint-interval"),
             printable(given));
    settings.checkpoint_interval = static_cast<double>(*span) / one_second;
  };
  options.add({"checkpoint-interval", "W", "How often to save [10min]", set_interval});
  options.texts("follow", "NODE", settings.ranking.followed,
                "As --right-moment, storing both courses of this node only; repeatable");
  options.text("effective", "FILE", settings.effective_file,
               "The effective network, as .csv, .graphml or .ncol");
  options.add(
      {"effective-snapshot", "T", "Where its cycle starts [1]", [&settings](const std::string& given) {
         settings.effective.snapshot =
             static_cast<std::int64_t>(whole_from_one.parse("effective-snapshot", given)) - 1;
       }});
  options.number("effective-threshold", "W", settings.effective.threshold, zero_to_one,
                 "Leave lighter links out [0]");
  options.number("effective-limit", "K", settings.effective.limit, positive_number,
                 "Refuse more links than this [1e8]");
}

void require_column(Settings& settings, const std::string& name, const std::string& asker) {
  std::string names;
  for (const scores::Analysis& analysis : scores::analyses()) {
    for (const scores::Column& column : analysis.columns) {
      if (column.kind != scores::Column::Kind::detail) names += (names.empty() ? "" : "|") + column.name;
      if (column.name != name) continue;
      if (name == "final" && settings.start.empty())
        reject("{} 'final' is where a single pass ends; add {}", asker, option("start", "uniform"));
      if (analysis.option.empty() || settings.ranking.analyses.contains(analysis.option)) return;
      // The analyses without a flag are those that take a number of replicates.
      if (analysis.help.empty()) {
        reject("{} '{}' needs replicates of the network; add {}, such as {}", asker, name,
               option(analysis.option), option(analysis.option, "99"));
      }
      settings.ranking.analyses.insert(analysis.option);
      return;
    }
  }
  reject("{} '{}': it must be one of {}", asker, printable(name), names);
}

void complete(Settings& settings) {
  complete_model(settings);
  complete_analyses(settings);
  check_input(settings);
  check_start(settings);
  check_solver(settings.ranking.solve);
  complete_windows(settings);
}

}  // namespace temporank::study
