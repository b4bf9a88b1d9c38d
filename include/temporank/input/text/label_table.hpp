// Reads the tables in which users give nodes a weight or a group.
//
// A table may be compressed, and its fields may be separated by commas, tabs, semicolons or blanks. A header
// is optional. If it has the name `node` and that of the value, those columns are used, and otherwise there
// must be two columns in that order. A table of weights may also have one column, which gives each of its
// labels the weight 1. Rank 0 parses the table and hands it on a slice at a time, so no rank holds all of it.
#pragma once

#include <functional>

#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::input {

/// Calls `take` on all ranks for each slice of a `node,weight` table. Only rank 0's slices have rows.
/// Collective.
void read_weights(const parallel::Comm& comm, const std::string& path, runtime::Report& report,
                  const std::function<void(const LabelList&, std::span<const double>)>& take);

/// A `node,group` table. Each row is kept on the rank that holds its node's label in a dictionary of the
/// table's own. All methods are collective.
class GroupTable {
 public:
  /// Refuses a node that is listed with two groups. A row with an empty group is as if it were not there.
  GroupTable(const parallel::Comm& comm, const std::string& path, runtime::Report& report);

  /// Returns the group of each of this rank's `labels`, or an empty text for one that is not listed.
  Texts groups_of(const Texts& labels);
  /// A hash of the rows, which depends neither on their order nor on the rank count.
  std::uint64_t fingerprint() const { return _fingerprint; }
  /// Tells the user how many of the listed nodes `groups_of` has found, and one that it has not.
  std::string coverage() const;
  bool found_any() const;

 private:
  NodeMap _node_map;
  Dictionary _dictionary;
  Texts _groups;             // by the index of the label; later labels are not listed
  std::vector<bool> _found;  // likewise
  std::uint64_t _fingerprint = 0;
};

}  // namespace temporank::input
