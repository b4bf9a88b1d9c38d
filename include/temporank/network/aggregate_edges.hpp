// Counts the contacts between each pair of nodes, or of clusters of nodes. The result is the weighted edge
// list on which `cluster_nodes` works.
//
// The counts are in a distributed hash table. A pair's hash picks the one rank that counts it, and there a
// slot in a table with linear probing. Adding a contact takes constant expected time, and memory grows with
// the number of pairs.
#pragma once

#include "temporank/input/contacts/contacts.hpp"

namespace temporank::network {

/// An undirected edge between two nodes or clusters, with `low` < `high`.
struct AggregateEdge {
  input::NodeId low;
  input::NodeId high;
  /// Counts are only compared with each other, so they need not be exact. A float cannot wrap around, as an
  /// integer of its size could.
  float contacts;
};

/// Sums the contacts of equal edges over all ranks.
class EdgeCounter {
 public:
  /// `expected` is about how many edges this rank will add. The table grows if that is too few. Collective.
  EdgeCounter(const parallel::Comm& comm, std::size_t expected);

  /// Adds edges whose ends may be in either order, and passes over those whose ends are equal. Collective.
  void add(Buffer<AggregateEdge> edges);
  /// Returns the edges that this rank has counted, and empties its table. Not collective.
  Buffer<AggregateEdge> take();

 private:
  void insert(std::span<const AggregateEdge> edges);

  parallel::Comm _comm;
  Buffer<AggregateEdge> _slots;  // the hash table; a slot is free if its `high` is 0
  std::size_t _count = 0;        // occupied slots
};

}  // namespace temporank::network
