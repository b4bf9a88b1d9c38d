// Assigns a round to each contact of a block, and then sorts the contacts by round. There are as many round
// numbers as the block has segments. Its first and last segment keep their own numbers, and all other
// contacts get the earliest possible round from 1 on.
#include "temporank/network/rounds.hpp"

#include "temporank/base/hash.hpp"

namespace temporank::network {
namespace {

/// Numbers the distinct ids in `ends` from 0, so that the scheduler needs arrays only as large as the block.
/// Writes the number of each end to `numbers`, and returns how many ids there are. It uses a hash table with
/// Fibonacci hashing and linear probing, which is under half full.
std::size_t number_nodes(std::span<const input::NodeId> ends, Buffer<std::uint32_t>& numbers) {
  struct Slot {
    input::NodeId id;
    std::uint32_t number;  // the node's number plus 1, or 0 in a free slot
  };
  constexpr std::size_t ahead = 16;
  const auto bits = static_cast<unsigned>(std::bit_width(ends.size())) + 1;
  const auto first_slot = [bits](input::NodeId id) { return hash_to_bits(id, bits); };
  Buffer<Slot> slots(std::size_t{1} << bits, Slot{});
  numbers.resize(ends.size());
  std::uint32_t count = 0;
  for (std::size_t k = 0; k < ends.size(); ++k) {
    if (k + ahead < ends.size()) __builtin_prefetch(&slots[first_slot(ends[k + ahead])]);
    const input::NodeId id = ends[k];
    std::size_t slot = first_slot(id);
    // The search ends at a free slot, whose number is 0, or at the slot of this id, where the exclusive or is
    // 0. Testing the minimum of the two needs only one branch. The mask below likewise numbers a new id
    // without a branch.
    while (std::min<input::NodeId>(slots[slot].number, slots[slot].id ^ id) != 0)
      slot = (slot + 1) & (slots.size() - 1);
    const std::uint32_t fresh = slots[slot].number == 0 ? 1 : 0;
    count += fresh;
    slots[slot] = {id, slots[slot].number | (count & (0U - fresh))};
    numbers[k] = slots[slot].number - 1;
  }
  return count;
}

/// Assigns rounds to the contacts of one snapshot after another. It finds the connected groups of each
/// snapshot by union-find.
class RoundScheduler {
 public:
  explicit RoundScheduler(std::size_t nodes) : _nodes(nodes) {
    for (std::uint32_t i = 0; i < nodes; ++i) _nodes[i] = {i, 1};
  }

  /// Takes the next snapshot, whose contact k is between `ends[2k]` and `ends[2k + 1]`, and writes
  /// `rounds[k]`.
  void schedule(std::span<const std::uint32_t> ends, std::uint32_t* rounds) {
    // A group must wait for all of its nodes, so its representative collects the latest of their earliest
    // rounds.
    for (std::size_t k = 0; k < ends.size(); k += 2) {
      const std::uint32_t a = find(ends[k]);
      const std::uint32_t b = find(ends[k + 1]);
      _nodes[b].parent = a;
      _nodes[a].earliest_round = std::max(_nodes[a].earliest_round, _nodes[b].earliest_round);
    }
    for (std::size_t k = 0; k < ends.size(); k += 2) rounds[k / 2] = _nodes[find(ends[k])].earliest_round;
    // The groups are dissolved for the next snapshot, in which these nodes need a later round.
    for (std::size_t k = 0; k < ends.size(); ++k) _nodes[ends[k]] = {ends[k], rounds[k / 2] + 1};
  }

 private:
  struct Node {
    std::uint32_t parent;          // in the union-find forest
    std::uint32_t earliest_round;  // the first round after all of the node's contacts so far
  };
  /// Returns the representative of the node's group, and halves the path to it.
  std::uint32_t find(std::uint32_t node) {
    while (_nodes[node].parent != node) node = _nodes[node].parent = _nodes[_nodes[node].parent].parent;
    return node;
  }
  Buffer<Node> _nodes;
};

/// Returns the round of each contact.
Buffer<std::uint32_t> assign_rounds(const ContactBlock& block) {
  const Buffer<Segment>& segments = block.segments;
  const std::size_t last = segments.size() - 1;
  Buffer<std::uint32_t> nodes;
  RoundScheduler scheduler(number_nodes(block.ends, nodes));
  Buffer<std::uint32_t> rounds(block.size(), 0);
  for (std::size_t segment = 1; segment < last; ++segment) {
    const std::size_t begin = segments[segment - 1].end;
    scheduler.schedule(std::span(nodes).subspan(2 * begin, 2 * (segments[segment].end - begin)),
                       &rounds[begin]);
  }
  std::fill(rounds.begin() + static_cast<std::ptrdiff_t>(segments[last - 1].end), rounds.end(), last);
  return rounds;
}

/// Returns the number of contacts in each round. The rounds that have none are those that sharing saves.
Buffer<std::uint32_t> round_sizes(const ContactBlock& block, const Buffer<std::uint32_t>& rounds) {
  const std::size_t begin = block.segments.front().end;
  const std::size_t end = block.segments[block.segments.size() - 2].end;
  Buffer<std::uint32_t> sizes(block.segments.size(), 0);
  sizes.front() = static_cast<std::uint32_t>(begin);
  for (std::size_t k = begin; k < end; ++k) ++sizes[rounds[k]];
  sizes.back() = static_cast<std::uint32_t>(block.size() - end);
  return sizes;
}

/// Whether every delay that sharing could give fits in the 32 bits of `ContactBlock::delay`.
bool delays_fit(const Buffer<Segment>& segments) {
  return segments[segments.size() - 2].snapshot - segments[1].snapshot <= UINT32_MAX;
}

/// Orders the contacts by round with a stable counting sort, records their delays, and makes one segment of
/// each round that is used.
void sort_by_round(ContactBlock& block, const Buffer<std::uint32_t>& rounds,
                   const Buffer<std::uint32_t>& sizes) {
  const Buffer<Segment>& segments = block.segments;
  Buffer<std::uint32_t> next(sizes.size());  // by round: where its next contact goes
  Buffer<Segment> shared;
  for (std::size_t round = 0, end = 0; round < sizes.size(); ++round) {
    next[round] = static_cast<std::uint32_t>(end);
    end += sizes[round];
    if (sizes[round] > 0) shared.push_back({segments[round].snapshot, end});
  }
  Buffer<std::uint32_t> order(block.size());
  block.delay.resize(block.size());
  block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      block.delay[k] = static_cast<std::uint32_t>(snapshot - segments[rounds[k]].snapshot);
      order[next[rounds[k]]++] = static_cast<std::uint32_t>(k);
    }
  });
  block.permute(order);
  block.segments = std::move(shared);
}

}  // namespace

void share_rounds(ContactBlock& block) {
  // A block of only a few segments has too little to gain.
  if (block.segments.size() < 8 || !delays_fit(block.segments)) return;
  const Buffer<std::uint32_t> rounds = assign_rounds(block);
  const Buffer<std::uint32_t> sizes = round_sizes(block, rounds);
  const auto saved = static_cast<std::size_t>(std::count(sizes.begin(), sizes.end(), 0U));
  if (3 * saved >= block.segments.size()) sort_by_round(block, rounds, sizes);
}

}  // namespace temporank::network
