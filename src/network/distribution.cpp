// The exchange of contacts, one block of each rank at a time. A counting sort groups a block's contacts by
// destination.
#include "temporank/network/distribution.hpp"

#include "temporank/network/block_exchange.hpp"
#include "temporank/runtime/signals.hpp"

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

/// Does the work of `sort_by_owner` by one scan for each rank. With two ranks that beats a counting sort, in
/// which each increment of a counter would wait for the one before.
void select_by_owner(const input::NodeMap node_map, const ContactBlock& block, SendPlan& plan) {
  plan.contacts.resize(2 * block.size() + 1);
  std::uint32_t* contacts = plan.contacts.data();
  const input::NodeId* ends = block.ends.data();
  std::size_t count = 0;
  for (std::size_t rank = 0; rank < plan.sizes.size(); ++rank) {
    const std::size_t before = count;
    const auto has_own_end = [&](std::size_t k) {
      return std::min(node_map.rank_of(ends[2 * k]) ^ rank, node_map.rank_of(ends[2 * k + 1]) ^ rank) == 0;
    };
    for_each_read_ahead(0, block.size(), has_own_end, [&](std::size_t k, bool wanted) {
      contacts[count] = static_cast<std::uint32_t>(k);
      count += wanted ? 1 : 0;
    });
    plan.sizes[rank] = count - before;
  }
  plan.contacts.resize(count);
}

/// Lists each contact of `block` under the owners of its ends, and only once if they are the same rank.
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

SendPlan plan_sending(const input::NodeMap& node_map, const ContactBlock& block) {
  const auto ranks = static_cast<std::size_t>(node_map.comm().size());
  SendPlan plan{{}, parallel::Counts(ranks, 0), {}, parallel::Counts(ranks, 0)};
  ranks == 2 ? select_by_owner(node_map, block, plan) : sort_by_owner(node_map, block, plan);
  plan_segments(block, plan);
  return plan;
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

}  // namespace

ContactBlocks distribute_contacts(const parallel::Comm& comm, ContactBlocks blocks) {
  if (comm.size() == 1) return blocks;
  const input::NodeMap node_map(comm);
  std::vector<ContactBlocks> by_origin(static_cast<std::size_t>(comm.size()));
  runtime::in_lockstep(comm, blocks.size(), [&](std::size_t k) {
    const ContactBlock block = k < blocks.size() ? std::move(blocks[k]) : ContactBlock{};
    SendPlan plan = plan_sending(node_map, block);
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

}  // namespace temporank::network
