// Gives each node its owner: the rank that holds its density and its contacts.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Both balance the ranks by contacts.
enum class Partition {
  locality,  // and keeps clusters of nodes on one rank
  scattered  // and spreads them, for data whose communities are active at different times
};

/// The nodes that this rank owns. All ranks' nodes, in rank order, have the numbers 0..N.
struct Nodes {
  Texts labels;
  Buffer<std::int64_t> component;  // from 0, largest first
  Buffer<std::uint32_t> contacts;  // how many; stops counting at 2^32 - 1
  std::int64_t first = 0;          // the number of the first one here

  // Of the whole network.
  std::int64_t total = 0;
  std::int64_t components = 0;
  std::int64_t largest_component = 0;
  std::int64_t nodes_left_out = 0;  // with `largest_only`
  std::int64_t components_left_out = 0;

  std::size_t size() const { return labels.size(); }
};

/// Finds the components, and rewrites the ids in `blocks` so that a node's home is its owner. Nodes without a
/// contact are dropped. Collective.
Nodes partition_nodes(const parallel::Comm& comm, Texts labels, ContactBlocks& blocks, Partition partition,
                      bool largest_only);

}  // namespace temporank::network
