// Puts all nodes in one global order in which every cluster, and so every component, is contiguous.
//
// The order is that of the leaves of the trees in a `ClusterHierarchy`, with the largest component first. It
// is found as a prefix sum over those trees. An upward sweep sums the size of each cluster, and gives each
// child its offset within its parent. A distributed sort then places the components, and a downward sweep
// adds each parent's position to the offsets of its children. Each node is a child at most once, so the
// sweeps cost O(N) in all, in a few exchanges for each level.
//
// Sizes and positions are counted both in nodes and in load, which estimates the work that the nodes cause.
// The count of nodes becomes a node's global number, and the load decides its owner. Nothing is moved here:
// each rank learns the positions of the nodes whose labels it holds, and refers to them by their local
// indices.
#pragma once

#include "temporank/network/clusters.hpp"

namespace temporank::network {

/// The size of a set of nodes.
struct Extent {
  std::int64_t nodes = 0;
  std::int64_t load = 0;  // their contacts, plus a constant for each node
  Extent& operator+=(const Extent& more) {
    nodes += more.nodes;
    load += more.load;
    return *this;
  }
};

/// Where a node is in the global order.
struct NodePosition {
  Extent start;                 // the size of all that comes before the node
  std::int64_t component = -1;  // -1 if the node is left out, as one without contacts is
};

/// The positions of this rank's nodes, and the owners that follow from them.
class NodeOrdering {
 public:
  /// Keeps references to `node_map` and `hierarchy`. Collective.
  NodeOrdering(const input::NodeMap& node_map, const ClusterHierarchy& hierarchy, const Texts& labels);

  /// Leaves out all components but the largest. That one comes first, so its positions stay valid.
  void keep_largest();
  /// Orders the nodes by the ranks that hold their labels instead. A hash chose those ranks, so this spreads
  /// each cluster at random. Collective.
  void scatter();

  /// Cuts the order into one equal share of the load for each rank, and returns the rank whose share holds
  /// the middle of node i's load. Each rank thus owns a contiguous range of the order.
  std::size_t owner(std::size_t i) const;
  const NodePosition& position(std::size_t i) const { return _positions[i]; }

  // These are equal on all ranks.
  Extent total;                 // the size of all nodes that are not left out
  Extent largest;               // the size of the largest component
  std::int64_t components = 0;  // including those that `keep_largest` leaves out

 private:
  struct LabelKey;
  struct Component;

  Extent extent_of(std::size_t i) const { return {1, _contacts[i] + _node_load}; }
  Extent sum_before(const Extent& own) const;
  void sweep_up(const ClusterHierarchy& hierarchy, Buffer<Queries::Sums>& sizes, Buffer<LabelKey>& keys);
  void place_components(const Buffer<Queries::Sums>& sizes, const Buffer<LabelKey>& keys);
  void sweep_down(const ClusterHierarchy& hierarchy);

  const input::NodeMap& _node_map;
  const Buffer<std::uint32_t>& _contacts;
  std::int64_t _node_load = 1;  // the load of a node itself, in contacts
  Buffer<NodePosition> _positions;
};

}  // namespace temporank::network
