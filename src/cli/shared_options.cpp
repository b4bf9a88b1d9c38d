// Declares the input and model options that several commands share.
#include "temporank/cli/options.hpp"

#include "temporank/input/cells/fields.hpp"

namespace temporank::cli {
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
    reject("--separator '{}': it must be one punctuation mark, 'tab', 'blank' or 'control-A'",
           printable(given));
  }
  return word[0];
}

}  // namespace

void add_input_options(CLI::App* app, input::ReadOptions& read) {
  const Section columns(app,
                        "Columns, by name or by position from 1; the first three are detected if left out");
  columns.text("--time", "C", read.time, "When the contact starts; A,B joins a day and a time of day");
  columns.text("--source", "C", read.source, "One node");
  columns.text("--target", "C", read.target, "The other");
  columns.text("--weight", "C", read.weight,
               "A positive number that replaces the count 1; 'none' ignores KONECT's weights");
  columns.text("--duration", "C", read.duration, "How long the contact lasts");
  columns.text("--end", "C", read.end, "When it ends; an empty cell, Inf or NA lasts to the end");
  columns.text("--event", "C", read.event, "+1/-1, up/down or add/remove: the link appears or goes");
  columns.flag("--source-from-file", read.source_from_file, "Each file's name is the source of its rows");
  columns.flag("--bipartite,!--no-bipartite", read.bipartite,
               "Sources and targets are two kinds of node, called left: and right:");
  const Section filters(app, "Filters; each may be repeated");
  filters.texts("--where", "CONDITION", read.where,
                "Keep the rows for which COLUMN=VALUE holds; also !=, <, <=, > and >=");
  filters.texts("--exclude", "LABEL", read.exclude, "Drop the rows that name this node");
  const Section text(app, "Reading");
  text.text("--time-unit", "U", read.time_unit, "Of numeric times: ns, us, ms, s, min, h or d [s]");
  text.text("--time-format", "F", read.time_format, "A strptime format for dates, such as '%d/%m/%Y %H:%M'");
  text.flag("--snapshot-files", read.snapshot_files, "Each file is one snapshot of 'source target' rows");
  text.flag("--snapshot-folders", read.snapshot_folders,
            "Each folder or archive is one snapshot; its 'vertices' files name its ids");
  text.flag("--skip-bad-rows", read.skip_bad_rows, "Skip and count unreadable rows");
  text.call(
      "--separator", "S", [&read](const std::string& given) { read.separator = parse_separator(given); },
      "Between fields: a character, 'tab', 'blank' or 'control-A' [detected]");
  text.flag("--header,!--no-header", read.header, "Whether the first row holds names [detected]");
  text.flag("--comments,!--no-comments", read.comments, "Whether # and % start comment lines [yes]");
  text.flag("--quotes,!--no-quotes", read.quotes,
            "Whether quotes enclose fields, or are ordinary characters [they enclose]");
  text.text("--encoding", "E", read.encoding,
            "An iconv name, such as SHIFT_JIS [UTF-8, UTF-16, Windows-1252]");
  text.flag("--decimal-comma", read.decimal_comma, "1,234 is a little over 1");
}

void add_model_options(const Section& model, ParsedOptions& parsed) {
  Command& command = parsed.command;
  model.text("--window", "W[,W...]", command.window,
             "A snapshot's length: 20s, 5min, 1h, 2d, 1w, 1mo, 1y, or in the times' unit");
  model.text("--from", "T", command.from, "Where the first window starts [the first contact]");
  model.text("--until", "T", command.until, "Where the last one ends, exclusive [after the last contact]");
  model.choice("--component", command.network.largest_component, {{"all", false}, {"largest", true}},
               "Which to keep [all]");
  model.flag("--directed", parsed.directed, "A contact leads from source to target only");
  model.flag("--web", parsed.web, "--directed --dangling jump --teleport 0.15, each unless it is given");
  model.choice("--repeats", command.network.repeats,
               {{"add", network::Repeats::add}, {"once", network::Repeats::once}},
               "Whether a link's contacts in one snapshot add up, or count once [add]");
  model.number("--weight-unit", "U", command.network.weight_unit, positive_number,
               "The weight that counts as one contact [1]");
  model.call(
      "-q,--q", "Q[,Q...]",
      [&command](const std::string& given) {
        command.q_texts = CLI::detail::split(given, ',');
        command.q.clear();
        for (std::string& text : command.q_texts) {
          command.q.push_back(probability_below_one.parse("-q", text));
          text = std::string(trimmed(text));
        }
      },
      "The chance to stay at one contact; a list reads the input once [0.5]");
}

}  // namespace temporank::cli
