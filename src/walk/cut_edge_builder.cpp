// Groups cut edges by a stable counting sort. It touches only the counters of the step's own peers, which get
// their messages in order of first appearance.
#include "temporank/walk/cut_edge_builder.hpp"

namespace temporank::walk {

void CutEdgeBuilder::clear() {
  _peers.clear();
  _half_edges.clear();
  _active.clear();
  _slots.clear();
  _messages.clear();
}

CutEdges CutEdgeBuilder::group_by_peer() {
  for (const std::uint32_t peer : _peers) {
    if (_by_peer[peer]++ == 0) _messages.push_back({static_cast<int>(peer), 0});
  }
  // Each peer's count is replaced by the first slot of its message.
  std::size_t total = 0;
  for (Message& message : _messages) {
    total += std::exchange(_by_peer[static_cast<std::size_t>(message.peer)], total);
    message.end = static_cast<std::uint32_t>(total);
  }
  // The list of peers is overwritten with the map from provisional to final slots.
  for (std::uint32_t& peer : _peers) peer = static_cast<std::uint32_t>(_by_peer[peer]++);
  const Buffer<std::uint32_t>& final_slot = _peers;
  for (const Message& message : _messages) _by_peer[static_cast<std::size_t>(message.peer)] = 0;
  for (HalfEdge& half_edge : _half_edges) half_edge.slot = final_slot[half_edge.slot];
  for (std::uint32_t& slot : _slots) slot = final_slot[slot];
  // Ascending slots with no half-edges between them are 0, 1, 2, ..., and need not be stored.
  if (_half_edges.empty() && std::ranges::is_sorted(_slots)) _slots.clear();
  return {_active, _slots, _messages};
}

}  // namespace temporank::walk
