// The options with which a user describes the input.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace temporank::input {

/// An empty string or optional leaves that choice to detection.
struct ReadOptions {
  // Each of these selects a column, by its name or by its position counted from 1.
  std::string time;
  std::string source;
  std::string target;
  std::string weight;  // The value "none" ignores the weights of a KONECT file.
  std::string duration;
  std::string end;
  std::string event;

  std::string time_unit;
  std::string time_format;  // a strptime format
  std::string encoding;     // an iconv name
  std::optional<char> separator;
  std::optional<bool> header;
  std::optional<bool> decimal_comma;
  bool comments = true;           // Lines that start with # or % are comments.
  bool snapshot_files = false;    // Each file is one snapshot, and has no time column.
  bool snapshot_folders = false;  // The same holds for each folder or archive that was named.
  bool skip_bad_rows = false;
  bool source_from_file = false;           // The name of each file is the source of its rows.
  std::optional<bool> quotes;              // whether a quote can enclose a field
  std::optional<bool> bipartite;           // whether sources and targets are different kinds of node
  std::vector<std::string> where;          // conditions that a row must meet, such as "type=call"
  std::vector<std::string> exclude;        // labels whose rows are dropped
  std::string split_targets;               // the separator within a cell of targets, if those are lists
  std::vector<std::string> reverse_where;  // conditions under which source and target are swapped
  std::string merge;                       // the name of a `node,group` table
  std::vector<std::string> merge_by;       // rules, such as "digits:10"

  // The reader sets these two from what it finds.
  bool several_files = false;
  bool field_in_path = false;  // A `key=value` folder may stand for one of the fields of a contact.

  bool has_no_times() const { return snapshot_files || snapshot_folders; }
  bool merges() const { return !merge.empty() || !merge_by.empty(); }
};

/// The options that drop rows or change labels, as one text. It is empty without any. It is no message:
/// converted contact files store it, and it is compared with theirs, so its spelling must not change.
inline std::string row_options_text(const ReadOptions& options) {
  std::string text = std::string(options.bipartite == true ? "--bipartite\n" : "") +
                     (options.source_from_file ? "--source-from-file\n" : "");
  for (const std::string& condition : options.where) text += "--where " + condition + "\n";
  if (!options.split_targets.empty()) text += "--split-targets " + options.split_targets + "\n";
  for (const std::string& condition : options.reverse_where) text += "--reverse-where " + condition + "\n";
  for (const std::string& label : options.exclude) text += "--exclude " + label + "\n";
  return text;
}

/// The fewest fields that can hold a contact: two nodes, and a time unless each file is one snapshot, less
/// those that the path of the file gives.
inline std::size_t min_fields(const ReadOptions& options) {
  const std::size_t from_path = (options.source_from_file ? 1 : 0) + (options.field_in_path ? 1 : 0);
  return options.has_no_times() ? (from_path > 0 ? 1 : 2) : 3 - from_path;
}

}  // namespace temporank::input
