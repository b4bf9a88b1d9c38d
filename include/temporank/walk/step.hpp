// One step of a pass: the contacts that this rank applies in one round of messages.
//
// A step is this rank's part of one snapshot, or of several that share a round (network/distribution.hpp).
// Each local node with a contact in it is listed exactly once: in an isolated pair, as a half-edge, or among
// the active nodes. The first two are special cases for nodes with one contact in an undirected network,
// which need no work space. The active nodes are the general case, and the edges and cut edges refer to them
// by their index in `Step::active`.
//
// Every `node` below is a local index, and so an index into this rank's part of a vector.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "temporank/walk/index_pairs.hpp"

namespace temporank::walk {

/// Two local nodes that have one contact, and meet nobody else. Most contacts of a phone network
/// are like this.
struct IsolatedPair {
  std::uint32_t a;
  std::uint32_t b;
};

/// A local node whose only contact is with a node of another rank.
struct HalfEdge {
  std::uint32_t node;
  std::uint32_t slot;  // its position in both the outgoing and the incoming message buffer
};

/// A local node that has a contact in the step, and is neither in an isolated pair nor a half-edge.
struct ActiveNode {
  std::uint32_t node;
  std::uint32_t strength;  // the index of its s_i(t) in `Steps::strengths`
};

/// A contact between two local nodes, which are given by their indices in `Step::active`. In an
/// undirected network it stands for both arcs.
struct Edge {
  std::uint32_t from;
  std::uint32_t to;
};

/// The part of a message buffer that is exchanged with one rank. It begins where the previous message ends.
struct Message {
  int peer;
  std::uint32_t end;  // one past its last slot
};

/// The `count` values that this rank passes on from one rank to another (relay.hpp).
struct Relay {
  int source;
  int destination;
  std::uint32_t count;
};

/// This rank's ends of contacts with other ranks. Each has one slot in a message buffer. The slots are
/// grouped by peer, and both ranks have their common contacts in the same order. Half-edges have slots in the
/// same buffer, but are listed in `Step::half_edges`.
struct CutEdges {
  std::span<const std::uint32_t> active;  // for each cut edge, its local end's index in `Step::active`
  std::span<const std::uint32_t> slots;   // the slot of each; empty if they are 0, 1, 2, ...
  std::span<const Message> messages;
  /// What this rank passes on when these edges send, in order of source and destination. It is null, on all
  /// ranks, if their messages go directly.
  const std::vector<Relay>* relays = nullptr;

  /// The number of slots, including those of half-edges.
  std::size_t size() const { return messages.empty() ? 0 : messages.back().end; }
  std::size_t slot(std::size_t k) const { return slots.empty() ? k : slots[k]; }
};

/// A view of one step's arrays. Weights are empty if all are 1, and delays are empty if all are 0.
struct Step {
  std::int64_t snapshot = 0;  // the number of the round; a contact's true snapshot is this plus its delay
  IndexPairs<IsolatedPair> pairs;
  /// The index of each pair's weight in `Steps::strengths`. It is empty if all are 1.
  std::span<const std::uint32_t> pair_strengths;
  IndexPairs<HalfEdge> half_edges;
  std::span<const std::uint32_t> half_edge_strengths;  // like `pair_strengths`
  IndexPairs<ActiveNode> active;
  IndexPairs<Edge> edges;
  CutEdges out;  // cut edges by which walkers leave this rank
  CutEdges in;   // cut edges by which they arrive; the same as `out` if undirected
  std::span<const double> edge_weights;
  std::span<const double> out_weights;  // one for each of `out.active`
  std::span<const std::uint32_t> pair_delays;
  std::span<const std::uint32_t> half_edge_delays;
  std::span<const std::uint32_t> active_delays;

  std::uint32_t pair_strength(std::size_t k) const { return pair_strengths.empty() ? 1 : pair_strengths[k]; }
  std::uint32_t half_edge_strength(std::size_t k) const {
    return half_edge_strengths.empty() ? 1 : half_edge_strengths[k];
  }

  /// These return the true snapshot of the k-th pair, half-edge or active node.
  std::int64_t pair_snapshot(std::size_t k) const {
    return snapshot + (pair_delays.empty() ? 0 : pair_delays[k]);
  }
  std::int64_t half_edge_snapshot(std::size_t k) const {
    return snapshot + (half_edge_delays.empty() ? 0 : half_edge_delays[k]);
  }
  std::int64_t active_snapshot(std::size_t k) const {
    return snapshot + (active_delays.empty() ? 0 : active_delays[k]);
  }

  /// Calls `visit(node, true snapshot, index in Steps::strengths)` for each local node that has a contact in
  /// the step.
  template <class Visit>
  void for_each_activation(Visit visit) const {
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      const IsolatedPair pair = pairs[k];
      visit(pair.a, pair_snapshot(k), pair_strength(k));
      visit(pair.b, pair_snapshot(k), pair_strength(k));
    }
    for (std::size_t k = 0; k < half_edges.size(); ++k)
      visit(half_edges[k].node, half_edge_snapshot(k), half_edge_strength(k));
    for (std::size_t k = 0; k < active.size(); ++k)
      visit(active[k].node, active_snapshot(k), active[k].strength);
  }
  /// Calls `visit(node)` for each of those nodes that has an outgoing contact.
  template <class Visit>
  void for_each_source(Visit visit) const {
    for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
      if (strength != 0) visit(node);
    });
  }
};

}  // namespace temporank::walk
