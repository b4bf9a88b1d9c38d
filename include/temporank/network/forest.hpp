// Connected components, as trees of ever larger clusters. The trees also say which nodes belong together.
#pragma once

#include "temporank/network/queries.hpp"
#include "temporank/network/slab.hpp"

namespace temporank {

/// In one round of Boruvka's method, the clusters named `children` joined those named `parents`. A cluster
/// is named by one of its nodes, and each rank holds the children that are at home on it.
struct Level {
  Buffer<std::uint32_t> children;
  Buffer<NodeId> parents;

  /// Calls `work(queries about the parents, their children)` on slices. Collective.
  template <class Work>
  void ask_parents(const Homes& homes, Work work) const {
    in_slices(homes.comm(), children.size(), slice_size(homes.comm()),
              [&](std::size_t begin, std::size_t end) {
                work(Queries(homes, std::span(parents).subspan(begin, end - begin)),
                     std::span(children).subspan(begin, end - begin));
              });
  }
};

struct Forest {
  std::vector<Level> levels;       // a node that is nobody's child names a component
  Buffer<std::uint32_t> contacts;  // by node at home here; stops counting at 2^32 - 1
};

/// One look-up for each end of a contact, and a few rounds on a sample of 4 to 8 contacts a node. Collective.
Forest grow_forest(const Homes& homes, std::size_t nodes, const Slabs& slabs);

}  // namespace temporank
