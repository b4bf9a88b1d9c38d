// Lays out the messages of one step, in one direction.
//
// Each cut edge has one slot in the step's message buffer, and the slots for one peer are contiguous. The two
// ranks of a cut edge see their common contacts in the same order (network/distribution.hpp), and the
// grouping by peer keeps that order. The k-th value that one rank sends is therefore the k-th that the other
// expects, so no indices are ever exchanged. The time is linear in the number of the step's cut edges,
// whatever the number of ranks.
#pragma once

#include "temporank/parallel/exchange.hpp"
#include "temporank/walk/step.hpp"

namespace temporank::walk {

/// Collects this rank's ends of cut edges, which must be added in the order of their contacts. Nothing here
/// is collective.
class CutEdgeBuilder {
 public:
  explicit CutEdgeBuilder(const parallel::Comm& comm) : _by_peer(static_cast<std::size_t>(comm.size()), 0) {}

  /// Starts a new step.
  void clear();
  /// Adds a cut edge to rank `peer` that is the only contact of the local `node`.
  void add_half_edge(std::uint32_t peer, std::uint32_t node) {
    _half_edges.push_back({node, next_slot(peer)});
  }
  /// Adds a cut edge to rank `peer` from the node that has the index `active` in `Step::active`.
  void add_active(std::uint32_t peer, std::uint32_t active) {
    _active.push_back(active);
    _slots.push_back(next_slot(peer));
  }

  /// Gives each cut edge its final slot, and makes one message for each peer. Call it once for a step. The
  /// result is a view that is valid until `clear`.
  CutEdges group_by_peer();
  /// The half-edges in the order in which they were added. Their slots are final after `group_by_peer`.
  std::span<const HalfEdge> half_edges() const { return _half_edges; }

 private:
  /// Returns a provisional slot, which is the number of cut edges that were added before.
  std::uint32_t next_slot(std::uint32_t peer) {
    const auto slot = static_cast<std::uint32_t>(_peers.size());
    _peers.push_back(peer);
    return slot;
  }

  Buffer<std::uint32_t> _peers;  // by provisional slot
  Buffer<HalfEdge> _half_edges;
  Buffer<std::uint32_t> _active;
  Buffer<std::uint32_t> _slots;  // one for each of `_active`
  Buffer<Message> _messages;
  parallel::Counts _by_peer;  // scratch for the counting sort; all 0 between steps
};

}  // namespace temporank::walk
