// Sums of TempoRank over groups of nodes that the user gives, such as tariffs or hosts.
//
// Much of what chance does to single scores cancels in a sum, so a group's share can be a finding where its
// members' ranks are not. Each member holds a copy of its group's values. So no rank needs a table of all
// groups, and the null model and the checkpoint treat those values as they treat the nodes' own.
#pragma once

#include "temporank/parallel/groups.hpp"

namespace temporank::scores {

class NodeGroups {
 public:
  /// `names` has the group of each of this rank's nodes, or an empty text. Collective.
  NodeGroups(const parallel::Comm& comm, const Texts& names, std::uint64_t fingerprint);

  /// Returns for each node the sum of `values` over its group. Collective.
  Buffer<double> sums(std::span<const double> values) const;
  /// Each group is listed by one rank. These are the names of this rank's.
  const Texts& names() const { return _names; }
  /// Takes a value for each node that is the same within a group, and returns one for each listed group.
  std::vector<double> listed(std::span<const double> values) const;
  /// A hash of the table that the groups are from.
  std::uint64_t fingerprint() const { return _fingerprint; }

 private:
  parallel::Groups _groups;
  Texts _names;
  Buffer<std::size_t> _members;  // one of each listed group
  std::uint64_t _fingerprint;
};

}  // namespace temporank::scores
