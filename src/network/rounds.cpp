#include "temporank/network/rounds.hpp"

namespace temporank::network {
namespace {

/// Numbers the distinct ids in `ends` from 0, and returns how many there are.
std::size_t number_nodes(std::span<const contacts::NodeId> ends, Buffer<std::uint32_t>& numbers) {
  struct Slot {
    contacts::NodeId id;
    std::uint32_t number;  // from 1; 0 if free
  };
  constexpr std::size_t ahead = 16;
  const auto bits = static_cast<unsigned>(std::bit_width(ends.size())) + 1;
  const auto first_slot = [bits](contacts::NodeId id) { return id * 0x9e3779b97f4a7c15ULL >> (64 - bits); };
  Buffer<Slot> slots(std::size_t{1} << bits, Slot{});
  numbers.resize(ends.size());
  std::uint32_t count = 0;
  for (std::size_t k = 0; k < ends.size(); ++k) {
    if (k + ahead < ends.size()) __builtin_prefetch(&slots[first_slot(ends[k + ahead])]);
    const contacts::NodeId id = ends[k];
    std::size_t slot = first_slot(id);
    // One branch, mostly not taken, whether the id is new or not.
    while (std::min<contacts::NodeId>(slots[slot].number, slots[slot].id ^ id) != 0)
      slot = (slot + 1) & (slots.size() - 1);
    const std::uint32_t fresh = slots[slot].number == 0 ? 1 : 0;
    count += fresh;
    slots[slot] = {id, slots[slot].number | (count & (0U - fresh))};
    numbers[k] = slots[slot].number - 1;
  }
  return count;
}

/// Finds the rounds of one snapshot after another, by union-find within each.
class Scheduler {
 public:
  explicit Scheduler(std::size_t nodes) : _nodes(nodes) {
    for (std::uint32_t i = 0; i < nodes; ++i) _nodes[i] = {i, 0};
  }

  void schedule(std::span<const std::uint32_t> ends, std::uint32_t* rounds) {
    for (std::size_t k = 0; k < ends.size(); k += 2) {
      const std::uint32_t a = root(ends[k]);
      const std::uint32_t b = root(ends[k + 1]);
      _nodes[b].parent = a;
      _nodes[a].free_from = std::max(_nodes[a].free_from, _nodes[b].free_from);
    }
    for (std::size_t k = 0; k < ends.size(); k += 2) rounds[k / 2] = _nodes[root(ends[k])].free_from;
    for (std::size_t k = 0; k < ends.size(); ++k) _nodes[ends[k]] = {ends[k], rounds[k / 2] + 1};
  }

 private:
  struct Node {
    std::uint32_t parent;
    std::uint32_t free_from;
  };
  std::uint32_t root(std::uint32_t node) {
    while (_nodes[node].parent != node) node = _nodes[node].parent = _nodes[_nodes[node].parent].parent;
    return node;
  }
  Buffer<Node> _nodes;
};

}  // namespace

void share_rounds(ContactBlock& block) {
  const Buffer<Segment>& segments = block.segments;
  if (segments.size() < 8) return;
  const std::size_t first = segments.front().end;
  const std::size_t last = segments[segments.size() - 2].end;
  Buffer<std::uint32_t> nodes;
  Scheduler scheduler(number_nodes(block.ends, nodes));
  Buffer<std::uint32_t> round(block.size(), 0);  // as the run whose number it takes
  for (std::size_t segment = 1; segment + 1 < segments.size(); ++segment) {
    const std::size_t begin = segments[segment - 1].end;
    scheduler.schedule(std::span(nodes).subspan(2 * begin, 2 * (segments[segment].end - begin)),
                       &round[begin]);
  }
  Buffer<std::uint32_t> next(segments.size(), 0);
  for (std::size_t k = first; k < last; ++k) ++next[++round[k]];
  const auto saved = static_cast<std::size_t>(std::count(next.begin(), next.end(), 0U)) - 2;
  if (3 * saved < segments.size() ||
      segments[segments.size() - 2].snapshot - segments[1].snapshot > UINT32_MAX)
    return;

  std::fill(round.begin() + static_cast<std::ptrdiff_t>(last), round.end(), segments.size() - 1);
  next.front() = static_cast<std::uint32_t>(first);
  next.back() = static_cast<std::uint32_t>(block.size() - last);
  Buffer<Segment> shared;
  for (std::size_t segment = 0, end = 0; segment < segments.size(); ++segment) {
    const std::uint32_t count = std::exchange(next[segment], end);
    end += count;
    if (count > 0) shared.push_back({segments[segment].snapshot, end});
  }
  Buffer<std::uint32_t> order(block.size());
  block.delay.resize(block.size());
  block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    for (std::size_t k = begin; k < end; ++k) {
      block.delay[k] = static_cast<std::uint32_t>(snapshot - segments[round[k]].snapshot);
      order[next[round[k]]++] = static_cast<std::uint32_t>(k);
    }
  });
  block.permute(order);
  block.segments = std::move(shared);
}

}  // namespace temporank::network
