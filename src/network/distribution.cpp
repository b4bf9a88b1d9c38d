// The scheduling of rounds, the exchange of the blocks, and the dropping or merging of repeats, in the order
// of their use.
#include "temporank/network/distribution.hpp"

#include <array>
#include <bit>
#include <cstring>

#include "temporank/base/hash_table.hpp"

namespace temporank::network {
namespace {

/// Numbers the distinct ids in `ends` from 0, so that the scheduler needs arrays only as large as the block.
/// Writes the number of each end to `numbers`, and returns how many ids there are.
std::size_t number_nodes(std::span<const input::NodeId> ends, Buffer<std::uint32_t>& numbers) {
  HashTable<input::NodeId, std::uint32_t> table;
  table.reset(ends.size());
  numbers.resize(ends.size());
  table.insert_all(
      ends.size(), [&](std::size_t k) { return ends[k]; },
      [&](std::size_t k, std::uint32_t& number, bool is_new) {
        // A new id's number is 0 until now. The product sets it without a branch.
        numbers[k] = number +=
            static_cast<std::uint32_t>((table.size() - 1) * static_cast<std::size_t>(is_new));
      });
  return table.size();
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

/// Returns the round of each contact. There are as many round numbers as the block has segments. Its first
/// and last segment keep their own numbers, and all other contacts get the earliest possible round from 1 on.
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

/// Says what each rank gets of one block. Both arrays are grouped by destination, and keep the block's order.
struct SendPlan {
  Buffer<std::uint32_t> contacts;   // indices into the block
  parallel::Counts sizes;           // contacts for each rank
  Buffer<Segment> segments;         // as they will be in the blocks that arrive
  parallel::Counts segment_counts;  // segments for each rank
};

/// Finds the segments into which each rank's contacts fall, by binary searches.
void plan_segments(const ContactBlock& block, SendPlan& plan) {
  const std::uint32_t* end = plan.contacts.data();
  for (std::size_t rank = 0; rank < plan.sizes.size(); ++rank) {
    const std::uint32_t* begin = end;
    end += plan.sizes[rank];
    const Segment* segment = block.segments.data();
    for (const std::uint32_t* contact = begin; contact != end; ++plan.segment_counts[rank]) {
      segment = std::partition_point(segment, &block.segments.back(),
                                     [&](const Segment& one) { return one.end <= *contact; });
      contact = std::lower_bound(contact, end, segment->end);
      plan.segments.push_back({segment->snapshot, static_cast<std::size_t>(contact - begin)});
    }
  }
}

/// Lists each contact of `block` under the owners of its ends, and only once if they are the same rank.
/// It is a counting sort.
void sort_by_owner(const input::NodeMap& node_map, const ContactBlock& block, SendPlan& plan) {
  const input::NodeId* ends = block.ends.data();
  for (std::size_t k = 0; k < block.size(); ++k) {
    const std::size_t a = node_map.rank_of(ends[2 * k]);
    const std::size_t b = node_map.rank_of(ends[2 * k + 1]);
    ++plan.sizes[a];
    plan.sizes[b] += a != b ? 1 : 0;
  }
  parallel::Counts next(plan.sizes.size());
  std::exclusive_scan(plan.sizes.begin(), plan.sizes.end(), next.begin(), std::size_t{0});
  plan.contacts.resize(parallel::total_of(plan.sizes));
  std::uint32_t* contacts = plan.contacts.data();
  // If both ends have one owner, the contact is written twice to the same place, which is faster than a
  // branch.
  for (std::size_t k = 0; k < block.size(); ++k) {
    const std::size_t a = node_map.rank_of(ends[2 * k]);
    const std::size_t b = node_map.rank_of(ends[2 * k + 1]);
    const std::size_t at_a = next[a];
    const std::size_t at_b = next[b];
    contacts[at_a] = contacts[at_b] = static_cast<std::uint32_t>(k);
    next[a] = at_a + 1;
    next[b] = at_b + 1;
  }
}

/// Sends the array `member` of `block`, which has `Width` values for each contact. If it is empty, this rank
/// only receives. Collective.
template <std::size_t Width, class T>
void exchange_array(const parallel::Comm& comm, const ContactBlock& block, Buffer<T> ContactBlock::*member,
                    const SendPlan& plan, ContactBlocks& arrived) {
  const Buffer<T>& values = block.*member;
  parallel::Counts sent = plan.sizes;
  for (std::size_t& count : sent) count *= values.empty() ? 0 : Width;
  Buffer<T> packed(parallel::total_of(sent));
  for (std::size_t k = 0; k < packed.size() / Width; ++k) {
    std::memcpy(&packed[Width * k], &values[Width * plan.contacts[k]], Width * sizeof(T));
  }
  exchange_packed(comm, std::move(packed), sent, member, arrived);
}

using Link = std::pair<input::NodeId, input::NodeId>;

/// Sorts by the high bits of the first id, in one pass of a counting sort, and then sorts each bucket.
Buffer<Link> sorted_links(Buffer<Link> links) {
  const auto bits = static_cast<int>(std::bit_width(std::ranges::max(links).first));
  const auto shift = bits - std::min<int>(bits, static_cast<int>(std::bit_width(links.size() / 64)));
  std::vector<std::size_t> ends((std::size_t{1} << (bits - shift)) + 1, 0);
  for (const Link& link : links) ++ends[(std::size_t{link.first} >> shift) + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Buffer<Link> sorted(links.size());
  for (const Link& link : links) sorted[ends[std::size_t{link.first} >> shift]++] = link;
  for (std::size_t k = 0, begin = 0; k + 1 < ends.size(); begin = ends[k++])
    std::sort(sorted.data() + begin, sorted.data() + ends[k]);
  return sorted;
}

}  // namespace

void share_rounds(ContactBlock& block) {
  // A block of only a few segments has too little to gain.
  if (block.segments.size() < 8 || !delays_fit(block.segments)) return;
  const Buffer<std::uint32_t> rounds = assign_rounds(block);
  Buffer<std::uint32_t> sizes(block.segments.size(), 0);
  for (const std::uint32_t round : rounds) ++sizes[round];
  const auto saved = static_cast<std::size_t>(std::count(sizes.begin(), sizes.end(), 0U));
  if (3 * saved >= block.segments.size()) sort_by_round(block, rounds, sizes);
}

ContactBlocks distribute_contacts(const parallel::Comm& comm, ContactBlocks blocks) {
  if (comm.size() == 1) return blocks;
  const input::NodeMap node_map(comm);
  std::vector<ContactBlocks> by_origin(static_cast<std::size_t>(comm.size()));
  for_each_block(comm, blocks, [&](ContactBlock& stored) {
    const ContactBlock block = std::move(stored);
    SendPlan plan{{}, parallel::Counts(by_origin.size(), 0), {}, parallel::Counts(by_origin.size(), 0)};
    sort_by_owner(node_map, block, plan);
    plan_segments(block, plan);
    ContactBlocks arrived(by_origin.size());
    exchange_array<2>(comm, block, &ContactBlock::ends, plan, arrived);
    exchange_array<1>(comm, block, &ContactBlock::weight, plan, arrived);
    exchange_array<1>(comm, block, &ContactBlock::delay, plan, arrived);
    exchange_packed(comm, std::move(plan.segments), plan.segment_counts, &ContactBlock::segments, arrived);
    for (std::size_t origin = 0; origin < arrived.size(); ++origin) {
      if (arrived[origin].size() > 0) by_origin[origin].push_back(std::move(arrived[origin]));
    }
  });
  blocks.clear();
  for (ContactBlocks& some : by_origin) std::move(some.begin(), some.end(), std::back_inserter(blocks));
  return blocks;
}

void drop_repeats(const parallel::Comm& comm, bool directed, ContactBlocks& blocks,
                  Buffer<std::uint32_t>& contacts) {
  const input::NodeMap node_map(comm);
  // The links of the current snapshot. The set lasts across blocks, because a snapshot may span several.
  HashTable<std::array<input::NodeId, 2>> seen;
  std::int64_t current = -1;
  for_each_block(comm, blocks, [&](ContactBlock& block) {
    block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      if (std::exchange(current, snapshot) != snapshot) seen.reset(end - begin);
      for (std::size_t k = begin; k < end; ++k) {
        const input::NodeId a = block.ends[2 * k];
        const input::NodeId b = block.ends[2 * k + 1];
        if (seen.insert(directed ? std::array{a, b} : std::array{std::min(a, b), std::max(a, b)}).second)
          continue;
        for (const input::NodeId id : {a, b}) {
          if (node_map.rank_of(id) != static_cast<std::size_t>(comm.rank())) continue;
          std::uint32_t& count = contacts[node_map.index(id)];
          count -= count != UINT32_MAX ? 1 : 0;  // A saturated count stays saturated.
        }
        block.ends[2 * k] = no_node;
      }
    });
    block.erase_marked();
  });
}

ContactBlocks merge_repeats(const parallel::Comm& comm, bool directed, ContactBlocks blocks) {
  ContactBlocks merged;
  Buffer<Link> links;  // those of the snapshot `current` so far
  std::int64_t current = 0;
  const auto finish_snapshot = [&] {
    if (links.empty()) return;
    const Buffer<Link> sorted = sorted_links(std::exchange(links, {}));
    ContactBlock& block = merged.emplace_back();
    for (std::size_t k = 0; k < sorted.size(); ++k) {
      if (k == 0 || sorted[k] != sorted[k - 1]) {
        block.ends.insert(block.ends.end(), {sorted[k].first, sorted[k].second});
        block.weight.push_back(0);
      }
      ++block.weight.back();
    }
    block.segments.push_back({current, block.size()});
  };
  for_each_block(comm, blocks, [&](ContactBlock& stored) {
    const ContactBlock block = std::move(stored);
    block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      if (snapshot != current) finish_snapshot();
      current = snapshot;
      for (std::size_t k = begin; k < end; ++k) {
        const input::NodeId a = block.ends[2 * k];
        const input::NodeId b = block.ends[2 * k + 1];
        links.push_back(directed || a < b ? Link(a, b) : Link(b, a));
      }
    });
  });
  finish_snapshot();
  return merged;
}

}  // namespace temporank::network
