// The distributed hash table of aggregate edges. Its loops see every sampled contact, so they avoid branches
// that depend on the data.
#include "temporank/network/aggregate_edges.hpp"

#include <array>

#include "temporank/base/hash.hpp"

namespace temporank::network {
namespace {

/// The low 32 bits of the hash pick the edge's rank, and the high 32 bits its slot there. Each half is scaled
/// to its range by a multiplication and a shift, which needs no division.
std::uint64_t hash_of(const AggregateEdge& edge) {
  return hash_pair(edge.low, edge.high);
}

/// Is 0 exactly if the two edges have the same ends.
input::NodeId difference(const AggregateEdge& a, const AggregateEdge& b) {
  return (a.low ^ b.low) | (a.high ^ b.high);
}

/// Merges most copies of an edge before they are sent, so that a frequent edge does not flood the rank that
/// counts it. Copies are found through a small direct-mapped cache of positions in `edges`. Those that it
/// misses are merged on arrival.
void merge_duplicates(Buffer<AggregateEdge>& edges) {
  std::array<std::uint32_t, 1024> cache{};
  std::uint32_t count = 0;
  for (const AggregateEdge edge : edges) {
    std::uint32_t& seen = cache[(edge.low * 0x9E3779B1U ^ edge.high) * 0x85EBCA6BU >> 22U & 1023U];
    if (seen < count && difference(edges[seen], edge) == 0) {
      edges[seen].contacts += edge.contacts;
    } else {
      edges[seen = count++] = edge;
    }
  }
  edges.resize(count);
}

}  // namespace

EdgeCounter::EdgeCounter(const parallel::Comm& comm, std::size_t expected)
    : _comm(comm),
      _slots(comm.sum(expected) / static_cast<std::size_t>(comm.size()) * 5 / 4 + 16, AggregateEdge{}) {}

void EdgeCounter::add(Buffer<AggregateEdge> edges) {
  std::size_t count = 0;
  for (const AggregateEdge edge : edges) {
    const input::NodeId low = std::min(edge.low, edge.high);
    if (edge.low != edge.high) edges[count++] = {low, edge.low ^ edge.high ^ low, edge.contacts};
  }
  edges.resize(count);
  if (_comm.size() > 1) {
    merge_duplicates(edges);
    const auto ranks = static_cast<std::uint64_t>(_comm.size());
    const parallel::Router router(
        _comm, edges.size(), [&](std::size_t k) { return (hash_of(edges[k]) & UINT32_MAX) * ranks >> 32U; });
    edges = router.send([&](std::size_t k) { return edges[k]; });
  }
  // The table is rebuilt before it could become more than 7/8 full.
  if (8 * (_count + edges.size()) > 7 * _slots.size()) {
    const Buffer<AggregateEdge> old = take();
    _slots.assign(2 * (old.size() + edges.size()), AggregateEdge{});
    insert(old);
  }
  insert(edges);
}

void EdgeCounter::insert(std::span<const AggregateEdge> edges) {
  constexpr std::size_t ahead = 24;
  const auto first_slot = [size = _slots.size()](const AggregateEdge& edge) {
    return (hash_of(edge) >> 32U) * size >> 32U;
  };
  const auto find_start = [&](std::size_t k) {
    if (k + ahead < edges.size()) {
      const AggregateEdge* soon = &_slots[first_slot(edges[k + ahead])];
      __builtin_prefetch(soon);
      __builtin_prefetch(soon + 1);
    }
    return first_slot(edges[k]);
  };
  for_each_read_ahead(0, edges.size(), find_start, [&](std::size_t k, std::size_t slot) {
    const AggregateEdge edge = edges[k];
    // The minimum is 0 if the slot is free or holds this edge. Both cases thus share one branch, which is
    // mostly not taken.
    while (std::min(_slots[slot].high, difference(_slots[slot], edge)) != 0)
      slot = slot + 1 == _slots.size() ? 0 : slot + 1;
    _count += _slots[slot].high == 0 ? 1 : 0;
    _slots[slot] = {edge.low, edge.high, _slots[slot].contacts + edge.contacts};
  });
}

Buffer<AggregateEdge> EdgeCounter::take() {
  // The table is compacted in place. Free slots are copied too and then overwritten, which saves a branch.
  Buffer<AggregateEdge> edges = std::exchange(_slots, {});
  std::size_t count = 0;
  for_each_read_ahead(
      0, edges.size(), [&](std::size_t k) { return edges[k].high != 0; },
      [&](std::size_t k, bool used) {
        edges[count] = edges[k];
        count += used ? 1 : 0;
      });
  _count = 0;
  return {edges.data(), edges.data() + count};
}

}  // namespace temporank::network
