// Merges nodes, by a table or by rules, by giving them the same label. contacts/join.hpp does the rest.
#pragma once

#include <functional>
#include <optional>

#include "temporank/input/contacts/read_options.hpp"
#include "temporank/input/text/label_table.hpp"

namespace temporank::input {

/// Returns what a label is replaced by. An empty text leaves it as it is.
using MergeRule = std::function<std::string(std::string_view)>;

/// Returns the rule of --merge-by that has this name, or throws a `Failure`.
MergeRule merge_rule(const std::string& name);

/// Applies --merge, and then each rule of --merge-by. All methods but `text` are collective.
class NodeMerger {
 public:
  /// Reads the table. Keeps a reference to `options`.
  NodeMerger(const parallel::Comm& comm, const ReadOptions& options, runtime::Report& report);

  /// Identifies what it does, and is empty if that is nothing. Converted files store this text so that they
  /// are not merged twice, so its spelling must not change.
  const std::string& text() const { return _text; }
  /// Replaces this rank's labels. One that --exclude names stays, so that it can still be excluded.
  void relabel(Texts& labels);
  /// Says how much has been merged, and warns if the table or the rules have changed nothing.
  void summarise(std::int64_t nodes_left, runtime::Report& report) const;

 private:
  parallel::Comm _comm;
  const ReadOptions& _options;
  std::optional<GroupTable> _table;
  std::vector<MergeRule> _rules;
  std::string _text;
  bool _used = false;
  std::int64_t _changed = 0;  // labels, on this rank
};

}  // namespace temporank::input
