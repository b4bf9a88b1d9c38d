// Marks the repeated contacts of each block, and then erases them. The set of links lasts across blocks,
// because a snapshot may span several.
#include "temporank/network/repeats.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::network {
namespace {

/// The links that one snapshot has had so far, in a hash table with linear probing that is at most half full.
class SeenLinks {
 public:
  /// Empties the set, and makes room for `expected` links.
  void reset(std::size_t expected) {
    _slots.assign(std::bit_ceil(2 * expected + 2), Slot{});
    _count = 0;
  }

  /// Adds a link, and returns whether it is new. Its two ends must differ.
  bool insert(input::NodeId source, input::NodeId target) {
    if (2 * (_count + 1) > _slots.size()) {
      const Buffer<Slot> old = std::move(_slots);
      reset(old.size() - 1);
      for (const Slot& slot : old) {
        if (slot.source != slot.target) insert(slot.source, slot.target);
      }
    }
    for (std::size_t k = mix(source, target);; ++k) {
      Slot& slot = _slots[k & (_slots.size() - 1)];
      if (slot.source == source && slot.target == target) return false;
      if (slot.source != slot.target) continue;
      slot = {source, target};
      ++_count;
      return true;
    }
  }

 private:
  struct Slot {
    input::NodeId source;  // equal to the target in a free slot
    input::NodeId target;
  };
  Buffer<Slot> _slots;
  std::size_t _count = 0;
};

}  // namespace

void drop_repeats(const parallel::Comm& comm, bool directed, ContactBlocks& blocks,
                  Buffer<std::uint32_t>& contacts) {
  const input::NodeMap node_map(comm);
  SeenLinks seen;
  std::int64_t current = -1;
  runtime::in_lockstep(comm, blocks.size(), [&](std::size_t s) {
    if (s >= blocks.size()) return;
    ContactBlock& block = blocks[s];
    block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      if (std::exchange(current, snapshot) != snapshot) seen.reset(end - begin);
      for (std::size_t k = begin; k < end; ++k) {
        const input::NodeId a = block.ends[2 * k];
        const input::NodeId b = block.ends[2 * k + 1];
        if (directed ? seen.insert(a, b) : seen.insert(std::min(a, b), std::max(a, b))) continue;
        for (const input::NodeId id : {a, b}) {
          if (node_map.rank_of(id) != static_cast<std::size_t>(comm.rank())) continue;
          std::uint32_t& count = contacts[node_map.index(id)];
          count -= count != UINT32_MAX ? 1 : 0;  // A saturated count stays saturated.
        }
        block.ends[2 * k] = no_node;
      }
    });
    block.erase(no_node);
  });
}

}  // namespace temporank::network
