// The exchange of the blocks, and the dropping or merging of repeats, in the order of their use.
#include "temporank/network/distribution.hpp"

#include <array>
#include <bit>
#include <cstring>

#include "temporank/base/hash_table.hpp"

namespace temporank::network {
namespace {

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

/// On many ranks few contacts come from each at a time, so a small block is joined to a small one before it.
void add_block(ContactBlocks& blocks, ContactBlock block) {
  constexpr std::size_t least_contacts = 512;
  if (blocks.empty() || std::max(blocks.back().size(), block.size()) >= least_contacts)
    return blocks.push_back(std::move(block));
  block.for_each_segment([&](auto... segment) { blocks.back().append(block, segment...); });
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

ContactBlocks distribute_contacts(const parallel::Comm& comm, ContactBlocks blocks) {
  if (comm.size() == 1) return blocks;
  const input::NodeMap node_map(comm);
  const bool weighted = has_weights(comm, blocks);
  std::vector<ContactBlocks> by_origin(static_cast<std::size_t>(comm.size()));
  for_each_block(comm, blocks, [&](ContactBlock& stored) {
    const ContactBlock block = std::move(stored);
    SendPlan plan{{}, parallel::Counts(by_origin.size(), 0), {}, parallel::Counts(by_origin.size(), 0)};
    sort_by_owner(node_map, block, plan);
    plan_segments(block, plan);
    ContactBlocks arrived(by_origin.size());
    exchange_array<2>(comm, block, &ContactBlock::ends, plan, arrived);
    if (weighted) exchange_array<1>(comm, block, &ContactBlock::weight, plan, arrived);
    exchange_packed(comm, std::move(plan.segments), plan.segment_counts, &ContactBlock::segments, arrived);
    for (std::size_t origin = 0; origin < arrived.size(); ++origin) {
      if (arrived[origin].size() > 0) add_block(by_origin[origin], std::move(arrived[origin]));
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
