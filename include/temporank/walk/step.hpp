// One step of a pass: the contacts that this rank applies between two exchanges of messages.
#pragma once

#include <cstdint>
#include <span>

namespace temporank::walk {

/// Two nodes of this rank that meet once, and meet nobody else: most contacts of a phone network.
struct IsolatedPair {
  std::uint32_t a;
  std::uint32_t b;
};

/// A node of this rank that meets once, and with a node of another rank.
struct HalfEdge {
  std::uint32_t node;
  std::uint32_t slot;  // in the step's messages
};

/// Any other node of this rank that has a contact in a step.
struct ActiveNode {
  std::uint32_t node;
  std::uint32_t strength;  // where its s_i(t) is in `Steps::strengths`
};

/// A contact between two entries. Undirected, it stands for both ways.
struct Edge {
  std::uint32_t from;
  std::uint32_t to;
};

struct Message {
  int peer;
  std::uint32_t end;
};

/// This rank's ends of contacts with other ranks, grouped by peer, in the order that the peer has them in.
struct CutEdges {
  std::span<const std::uint32_t> active;  // all ends but the halves
  std::span<const std::uint32_t> slots;   // theirs in the messages; empty if they are 0, 1, 2, ...
  std::span<const Message> messages;

  std::size_t size() const { return messages.empty() ? 0 : messages.back().end; }
  std::size_t slot(std::size_t k) const { return slots.empty() ? k : slots[k]; }
};

/// This rank's part of a snapshot, or of a shared round. Weights are empty if all are 1, delays if all are 0.
struct Step {
  std::int64_t snapshot = 0;
  std::span<const IsolatedPair> pairs;
  std::span<const HalfEdge> half_edges;
  std::span<const ActiveNode> active;
  std::span<const Edge> edges;
  CutEdges out;
  CutEdges in;  // undirected, the same as `out`
  std::span<const double> edge_weights;
  std::span<const double> out_weights;
  std::span<const std::uint32_t> pair_delays;
  std::span<const std::uint32_t> half_edge_delays;
  std::span<const std::uint32_t> active_delays;

  std::int64_t pair_snapshot(std::size_t k) const {
    return snapshot + (pair_delays.empty() ? 0 : pair_delays[k]);
  }
  std::int64_t half_edge_snapshot(std::size_t k) const {
    return snapshot + (half_edge_delays.empty() ? 0 : half_edge_delays[k]);
  }
  std::int64_t active_snapshot(std::size_t k) const {
    return snapshot + (active_delays.empty() ? 0 : active_delays[k]);
  }

  /// Calls `visit(node, snapshot, where its strength is)` for each node with a contact in a snapshot.
  template <class Visit>
  void for_each_activation(Visit visit) const {
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      visit(pairs[k].a, pair_snapshot(k), 1U);
      visit(pairs[k].b, pair_snapshot(k), 1U);
    }
    for (std::size_t k = 0; k < half_edges.size(); ++k) visit(half_edges[k].node, half_edge_snapshot(k), 1U);
    for (std::size_t k = 0; k < active.size(); ++k)
      visit(active[k].node, active_snapshot(k), active[k].strength);
  }
};

}  // namespace temporank::walk
