// Finds the connected components of the aggregate graph by Boruvka's method, and records how they formed.
//
// Every node starts as a cluster of its own. In each phase, every cluster joins the neighbouring cluster with
// which it has the most contacts. A phase at least halves the number of clusters that have a neighbour, so
// O(log N) phases leave one cluster for each component. The merges form a tree for each component, in which
// nodes with many mutual contacts tend to be close. The partition uses these trees to keep such nodes on one
// rank.
//
// The aggregate graph of a large network is not formed. The method starts on a sample of 4 to 8 contacts a
// node, and on all contacts of the nodes that this misses. One scan of all contacts then finds those that
// still join different clusters, and the method continues on them, so the components are exact. The sample
// usually joins most nodes into one giant cluster, and the scan passes over the contacts within that without
// communication, as Afforest does (Sutton, Ben-Nun and Barak, 2018). Any other contact costs a distributed
// look-up for each end.
//
// A cluster is named by the id of one of its nodes, its representative. The rank that holds that node holds
// the cluster's data.
//
// A single rank needs no partition, and so no trees. It finds the components by union-find, in one scan.
#pragma once

#include <array>

#include "temporank/base/hash_table.hpp"
#include "temporank/network/contact_block.hpp"
#include "temporank/network/queries.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::network {

/// An undirected edge between two nodes or clusters, with `low` < `high`.
struct AggregateEdge {
  input::NodeId low;
  input::NodeId high;
  /// Counts are only compared with each other, so they need not be exact. A float cannot wrap around, as an
  /// integer of its size could.
  float contacts;
};

/// Sums the contacts of equal edges over all ranks, in a distributed hash table. An edge's hash picks the one
/// rank that counts it. Memory grows with the number of distinct edges.
class EdgeCounter {
 public:
  /// `expected` is about how many edges this rank will add. The table grows if that is too few. Collective.
  EdgeCounter(const parallel::Comm& comm, std::size_t expected);

  /// Adds edges whose ends may be in either order, and passes over those whose ends are equal. Collective.
  void add(std::span<const AggregateEdge> edges);
  /// Returns the edges that this rank has counted, and empties its table. Not collective.
  Buffer<AggregateEdge> take();

 private:
  using Table = HashTable<std::array<input::NodeId, 2>, float>;
  static void merge_copies(Buffer<Table::Entry>& edges);

  parallel::Comm _comm;
  Table _table{0.875};  // It is kept this full because it is part of the program's peak of memory.
};

/// The merges of one Boruvka phase whose joining clusters are held by this rank: cluster `children[k]` became
/// part of cluster `parents[k]`. No cluster is both a child and a parent in one level, and none is a child
/// twice.
struct MergeLevel {
  Buffer<std::uint32_t> children = {};  // local indices
  Buffer<input::NodeId> parents = {};   // ids, on any rank

  /// Calls `work(queries, children)` on consecutive slices of the merges. `queries` reads or updates the
  /// table entries of the parents of those children, in the same order. Collective.
  template <class Work>
  void query_parents(const input::NodeMap& node_map, Work work) const {
    runtime::in_slices(node_map.comm(), children.size(), parallel::slice_size(node_map.comm()),
                       [&](std::size_t begin, std::size_t end) {
                         work(Queries(node_map, std::span(parents).subspan(begin, end - begin)),
                              std::span(children).subspan(begin, end - begin));
                       });
  }
};

/// This rank's part of the trees of merges. A node that is a child in no level represents a whole component.
struct ClusterHierarchy {
  std::vector<MergeLevel> levels;  // earliest first, and equally many on all ranks
  /// The number of contacts of each local node, saturating at 2^32 - 1. In the giant cluster it is estimated
  /// from the sample, unless there is only one rank.
  Buffer<std::uint32_t> contacts;
};

/// Clusters the nodes, of which this rank holds `nodes`. Any contact may be in any rank's `blocks`.
/// Collective.
ClusterHierarchy cluster_nodes(const input::NodeMap& node_map, std::size_t nodes,
                               const ContactBlocks& blocks);

}  // namespace temporank::network
