// Gives each node its owner: the rank that holds its entry of every vector, and its contacts.
//
// A contact between two ranks costs communication in every pass, so nodes that meet often should have one
// owner. The connected components are needed anyway, and the search for them yields trees of clusters
// (clusters.hpp). The nodes are put in an order that keeps each cluster contiguous, and
// that order is cut into one range of equal load for each rank. This costs little more than the components,
// whereas a graph partitioner would need the whole aggregate graph.
//
// As in a PETSc layout, each rank owns a contiguous range of the global numbers 0 to N - 1.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// How nodes are assigned to ranks. Both ways balance the ranks by contacts.
enum class Partition {
  locality,  // Keeps clusters of nodes on one rank.
  scattered  // Spreads them, for data whose communities are active at different times.
};

/// The nodes that this rank owns, by local index. Node i has the global number `first` + i.
struct Nodes {
  Texts labels;
  Buffer<std::int64_t> component;  // the number of each node's component; 0 is the largest
  Buffer<std::uint32_t> contacts;  // the number of contacts of each node, saturating at 2^32 - 1
  std::int64_t first = 0;

  // These describe the whole network, and are equal on all ranks.
  std::int64_t total = 0;  // N
  std::int64_t components = 0;
  std::int64_t largest_component = 0;  // its number of nodes
  std::int64_t nodes_left_out = 0;     // by `largest_only`, like the components below
  std::int64_t components_left_out = 0;

  std::size_t size() const { return labels.size(); }
};

/// The load of a node itself, in ends of contacts, if there are so many of both. A rank whose nodes have few
/// contacts gets more than its share of the nodes, so the load is raised if such a rank could exceed
/// `capacity`.
std::int64_t node_load(std::int64_t ends, std::int64_t nodes, int ranks, std::size_t capacity);

/// Finds the components, and sends each node to its owner. The ids in `blocks` are rewritten to encode the
/// owner and the local index there, but the contacts stay on their ranks. Nodes without a contact are
/// dropped. With `largest_only`, so are the nodes and contacts of all other components. Collective.
Nodes partition_nodes(const parallel::Comm& comm, Texts labels, ContactBlocks& blocks, Partition partition,
                      bool largest_only);

}  // namespace temporank::network
