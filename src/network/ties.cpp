#include "temporank/network/ties.hpp"

#include <array>

#include "temporank/parallel/hash.hpp"

namespace temporank {
namespace {

/// The low half picks the rank, and the high half the slot there.
std::uint64_t hash_of(const Tie& tie) {
  return hash_pair(tie.low, tie.high);
}

/// 0 for the same pair.
NodeId difference(const Tie& a, const Tie& b) {
  return (a.low ^ b.low) | (a.high ^ b.high);
}

/// Adds up repeats in a cache that forgets, so that a frequent pair floods no rank.
void thin_out(Buffer<Tie>& ties) {
  std::array<std::uint32_t, 1024> cache{};
  std::uint32_t count = 0;
  for (const Tie tie : ties) {
    std::uint32_t& seen = cache[(tie.low * 0x9E3779B1U ^ tie.high) * 0x85EBCA6BU >> 22U & 1023U];
    if (seen < count && difference(ties[seen], tie) == 0) {
      ties[seen].contacts += tie.contacts;
    } else {
      ties[seen = count++] = tie;
    }
  }
  ties.resize(count);
}

}  // namespace

TieCounter::TieCounter(const Comm& comm, std::size_t expected)
    : _comm(comm), _slots(comm.sum(expected) / static_cast<std::size_t>(comm.size()) * 5 / 4 + 16, Tie{}) {}

void TieCounter::add(std::span<const NodeId> ends, std::span<const Tie> former) {
  Buffer<Tie> ties(ends.size() / 2);
  std::size_t count = 0;
  for (std::size_t k = 0; k < ties.size(); ++k) {
    const NodeId a = ends[2 * k];
    const NodeId b = ends[2 * k + 1];
    const NodeId low = a < b ? a : b;
    ties[count] = {low, a ^ b ^ low, former.empty() ? 1.0F : former[k].contacts};
    count += a != b ? 1 : 0;
  }
  ties.resize(count);
  if (_comm.size() > 1) {
    thin_out(ties);
    const auto ranks = static_cast<std::uint64_t>(_comm.size());
    const Router router(_comm, ties.size(),
                        [&](std::size_t k) { return (hash_of(ties[k]) & UINT32_MAX) * ranks >> 32U; });
    ties = router.send([&](std::size_t k) { return ties[k]; });
  }
  if (8 * (_count + ties.size()) > 7 * _slots.size()) {
    const Buffer<Tie> old = take();
    _slots.assign(2 * (old.size() + ties.size()), Tie{});
    insert(old);
  }
  insert(ties);
}

void TieCounter::insert(std::span<const Tie> ties) {
  constexpr std::size_t ahead = 24;
  const auto first_slot = [size = _slots.size()](const Tie& tie) {
    return (hash_of(tie) >> 32U) * size >> 32U;
  };
  for (std::size_t k = 0; k < ties.size(); ++k) {
    if (k + ahead < ties.size()) {
      const Tie* soon = &_slots[first_slot(ties[k + ahead])];
      __builtin_prefetch(soon);
      __builtin_prefetch(soon + 1);
    }
    const Tie tie = ties[k];
    std::size_t slot = first_slot(tie);
    // One branch, mostly not taken, whether the tie is new or not.
    while (std::min(_slots[slot].high, difference(_slots[slot], tie)) != 0)
      slot = slot + 1 == _slots.size() ? 0 : slot + 1;
    _count += _slots[slot].high == 0 ? 1 : 0;
    _slots[slot] = {tie.low, tie.high, _slots[slot].contacts + tie.contacts};
  }
}

Buffer<Tie> TieCounter::take() {
  Buffer<Tie> ties(std::exchange(_count, 0) + 1);
  std::size_t count = 0;
  for (const Tie& tie : _slots) {
    ties[count] = tie;
    count += tie.high != 0 ? 1 : 0;
  }
  release(_slots);
  ties.pop_back();
  return ties;
}

}  // namespace temporank
