// Connected components, as trees of ever larger clusters. The trees also say which nodes belong together.
#pragma once

#include "temporank/network/contact_block.hpp"
#include "temporank/network/queries.hpp"
#include "temporank/runtime/lockstep.hpp"

namespace temporank::network {

/// In one round of Boruvka's method, the clusters named `children` joined those named `parents`. A cluster
/// is named by one of its nodes, and each rank holds the children that are at home on it.
struct Level {
  Buffer<std::uint32_t> children;
  Buffer<contacts::NodeId> parents;

  /// Calls `work(queries about the parents, their children)` on slices. Collective.
  template <class Work>
  void ask_parents(const contacts::NodeMap& node_map, Work work) const {
    runtime::in_slices(node_map.comm(), children.size(), parallel::slice_size(node_map.comm()),
                       [&](std::size_t begin, std::size_t end) {
                         work(Queries(node_map, std::span(parents).subspan(begin, end - begin)),
                              std::span(children).subspan(begin, end - begin));
                       });
  }
};

struct ClusterHierarchy {
  std::vector<Level> levels;       // a node that is nobody's child names a component
  Buffer<std::uint32_t> contacts;  // by node at home here; stops counting at 2^32 - 1
};

/// One look-up for each end of a contact, and a few rounds on a sample of 4 to 8 contacts a node. Collective.
ClusterHierarchy cluster_nodes(const contacts::NodeMap& node_map, std::size_t nodes,
                               const ContactBlocks& blocks);

}  // namespace temporank::network
