#include "temporank/network/distribution.hpp"

#include "temporank/runtime/lockstep.hpp"

namespace temporank::network {
namespace {

/// One slab's contacts, grouped by the rank that gets them.
struct SendPlan {
  Buffer<std::uint32_t> contacts;
  parallel::Counts sizes;
  Buffer<Segment> segments;
  parallel::Counts segment_counts;
};

SendPlan sort_by_owner(const contacts::NodeMap& node_map, const ContactBlock& block) {
  const auto ranks = static_cast<std::size_t>(node_map.comm().size());
  SendPlan plan{{}, parallel::Counts(ranks, 0), {}, parallel::Counts(ranks, 0)};
  const contacts::NodeId* ends = block.ends.data();
  for (std::size_t k = 0; k < block.size(); ++k) {
    const std::size_t a = node_map.rank_of(ends[2 * k]);
    const std::size_t b = node_map.rank_of(ends[2 * k + 1]);
    ++plan.sizes[a];
    plan.sizes[b] += a != b ? 1 : 0;
  }
  parallel::Counts next(ranks);
  std::exclusive_scan(plan.sizes.begin(), plan.sizes.end(), next.begin(), std::size_t{0});
  plan.contacts.resize(parallel::total_of(plan.sizes));
  std::uint32_t* contacts = plan.contacts.data();
  for (std::size_t k = 0; k < block.size(); ++k) {  // writing a local contact twice is faster than a branch
    const std::size_t a = node_map.rank_of(ends[2 * k]);
    const std::size_t b = node_map.rank_of(ends[2 * k + 1]);
    const std::size_t at_a = next[a];
    const std::size_t at_b = next[b];
    contacts[at_a] = contacts[at_b] = static_cast<std::uint32_t>(k);
    next[a] = at_a + 1;
    next[b] = at_b + 1;
  }
  for (std::size_t rank = 0; rank < ranks; ++rank) {
    const std::uint32_t* end = contacts + next[rank];
    const std::uint32_t* begin = end - plan.sizes[rank];
    const Segment* segment = block.segments.data();
    for (const std::uint32_t* contact = begin; contact != end; ++plan.segment_counts[rank]) {
      segment = std::partition_point(segment, &block.segments.back(),
                                     [&](const Segment& one) { return one.end <= *contact; });
      contact = std::lower_bound(contact, end, segment->end);
      plan.segments.push_back({segment->snapshot, static_cast<std::size_t>(contact - begin)});
    }
  }
  return plan;
}

/// Exchanges `packed`, and puts what came from each origin in `member` of its slab.
template <class T>
void unpack(const parallel::Comm& comm, Buffer<T> packed, const parallel::Counts& sent,
            Buffer<T> ContactBlock::*member, ContactBlocks& arrived) {
  const parallel::Counts received = parallel::transpose(comm, sent);
  packed = parallel::exchange(comm, std::move(packed), sent, received);
  const T* next = packed.data();
  for (std::size_t origin = 0; origin < received.size(); next += received[origin++]) {
    (arrived[origin].*member).resize(received[origin]);
    std::copy_n(next, received[origin], (arrived[origin].*member).data());
  }
}

/// Sends `member` of `block`, `Width` values a contact, unless it is empty.
template <std::size_t Width, class T>
void send(const parallel::Comm& comm, const ContactBlock& block, Buffer<T> ContactBlock::*member,
          const SendPlan& plan, ContactBlocks& arrived) {
  const Buffer<T>& values = block.*member;
  parallel::Counts sent = plan.sizes;
  for (std::size_t& count : sent) count *= values.empty() ? 0 : Width;
  Buffer<T> packed(parallel::total_of(sent));
  for (std::size_t k = 0; k < packed.size() / Width; ++k) {
    std::memcpy(&packed[Width * k], &values[Width * plan.contacts[k]], Width * sizeof(T));
  }
  unpack(comm, std::move(packed), sent, member, arrived);
}

}  // namespace

ContactBlocks distribute_contacts(const parallel::Comm& comm, ContactBlocks blocks) {
  if (comm.size() == 1) return blocks;
  const contacts::NodeMap node_map(comm);
  std::vector<ContactBlocks> by_origin(static_cast<std::size_t>(comm.size()));
  runtime::in_lockstep(comm, blocks.size(), [&](std::size_t k) {
    const ContactBlock block = k < blocks.size() ? std::move(blocks[k]) : ContactBlock{};
    SendPlan plan = sort_by_owner(node_map, block);
    ContactBlocks arrived(by_origin.size());
    send<2>(comm, block, &ContactBlock::ends, plan, arrived);
    send<1>(comm, block, &ContactBlock::weight, plan, arrived);
    send<1>(comm, block, &ContactBlock::delay, plan, arrived);
    unpack(comm, std::move(plan.segments), plan.segment_counts, &ContactBlock::segments, arrived);
    for (std::size_t origin = 0; origin < arrived.size(); ++origin) {
      if (arrived[origin].size() > 0) by_origin[origin].push_back(std::move(arrived[origin]));
    }
  });
  blocks.clear();
  for (ContactBlocks& some : by_origin) std::move(some.begin(), some.end(), std::back_inserter(blocks));
  return blocks;
}

}  // namespace temporank::network
