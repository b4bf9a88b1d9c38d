// In the sample sort, each rank sends one block at a time, and frees it once it is sent.
#include "temporank/network/contact_block.hpp"

#include <map>

#include "temporank/base/hash.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::network {
namespace {

/// Permutes an array that has `Width` values for each contact. An unused array stays empty.
template <std::size_t Width, class T>
void rearrange(Buffer<T>& values, std::span<const std::uint32_t> order) {
  if (values.empty()) return;
  Buffer<T> result(Width * order.size());
  for (std::size_t k = 0; k < order.size(); ++k) {
    std::copy_n(&values[Width * order[k]], Width, &result[Width * k]);
  }
  values = std::move(result);
}

/// The latest snapshot with which a lower rank ends, or -1 if no lower rank has a contact. Collective.
std::int64_t last_snapshot_before(const parallel::Comm& comm, const ContactBlocks& blocks) {
  const std::int64_t last = blocks.empty() ? -1 : blocks.back().segments.back().snapshot;
  std::int64_t before = -1;
  MPI_Exscan(&last, &before, 1, MPI_INT64_T, MPI_MAX, comm.handle());
  return comm.root() ? -1 : before;
}

/// Whether the blocks are in order already, and no rank has more than 1.5 times its even share plus one
/// block. Collective.
bool is_sorted_and_balanced(const parallel::Comm& comm, const ContactBlocks& blocks) {
  std::int64_t last = last_snapshot_before(comm, blocks);
  bool sorted = true;
  for (const ContactBlock& block : blocks) {
    sorted = sorted && block.segments.front().snapshot >= last;
    last = block.segments.back().snapshot;
  }
  const std::int64_t own = count_contacts(blocks);
  const std::int64_t fair = comm.sum(own) / comm.size();
  return !comm.any(!sorted || own > fair + fair / 2 + static_cast<std::int64_t>(parallel::slice_size(comm)));
}

/// A block of any rank, and the snapshots with which it begins and ends.
struct BlockRange {
  std::int64_t first;
  std::int64_t last;
  std::size_t rank;
  std::size_t index;
  std::size_t size;
  auto operator<=>(const BlockRange&) const = default;
};

/// Lists the blocks of all ranks in order of time, or none if two overlap, or they are too many to list.
/// Collective.
std::vector<BlockRange> order_of_whole_blocks(const parallel::Comm& comm, const ContactBlocks& blocks) {
  constexpr std::size_t most_blocks = std::size_t{1} << 18U;
  if (comm.sum(blocks.size()) > most_blocks) return {};
  std::vector<BlockRange> ranges;
  for (const ContactBlock& block : blocks)
    ranges.push_back({block.segments.front().snapshot, block.segments.back().snapshot,
                      static_cast<std::size_t>(comm.rank()), ranges.size(), block.size()});
  ranges = comm.join(ranges);
  std::ranges::sort(ranges);
  const auto overlap = [](const BlockRange& a, const BlockRange& b) { return a.last > b.first; };
  if (std::ranges::adjacent_find(ranges, overlap) != ranges.end()) ranges.clear();
  return ranges;
}

/// Gives each rank an even stretch of the blocks in `order`. Collective.
void move_whole_blocks(const parallel::Comm& comm, const std::vector<BlockRange>& order,
                       ContactBlocks& blocks) {
  const auto ranks = static_cast<std::size_t>(comm.size());
  const auto own_rank = static_cast<std::size_t>(comm.rank());
  const auto total = static_cast<double>(comm.sum(count_contacts(blocks)));
  std::vector<std::size_t> destinations(blocks.size());
  // The place of each block that will arrive here, by its rank and index.
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> places;
  double before = 0;
  for (const BlockRange& range : order) {
    const auto size = static_cast<double>(range.size);
    const auto destination = static_cast<std::size_t>((before + size / 2) / total * comm.size());
    before += size;
    if (range.rank == own_rank) destinations[range.index] = destination;
    if (destination == own_rank) places.emplace(std::pair(range.rank, range.index), places.size());
  }
  ContactBlocks sorted(places.size());
  runtime::in_lockstep(comm, blocks.size(), [&](std::size_t k) {
    ContactBlock block = k < blocks.size() ? std::move(blocks[k]) : ContactBlock{};
    ContactBlocks arrived(ranks);
    const auto send = [&](auto member) {
      parallel::Counts sent(ranks, 0);
      if (k < blocks.size()) sent[destinations[k]] = (block.*member).size();
      exchange_packed(comm, std::move(block.*member), sent, member, arrived);
    };
    send(&ContactBlock::ends);
    send(&ContactBlock::weight);
    send(&ContactBlock::segments);
    for (std::size_t origin = 0; origin < ranks; ++origin) {
      if (arrived[origin].size() > 0) sorted[places.at({origin, k})] = std::move(arrived[origin]);
    }
  });
  blocks = std::move(sorted);
}

/// A 128-bit sort key, with the snapshot in the high half and a hash of the ends in the low half. The hash
/// lets one large snapshot spread over several ranks and blocks.
using Key = Int128;

/// A contact together with its snapshot, as it is sent. Weights are sent separately, if there are any.
struct KeyedContact {
  std::int64_t snapshot;
  input::NodeId source;
  input::NodeId target;

  Key key() const { return Key{snapshot} << 64U | hash_pair(source, target); }
};

/// Returns the contacts of `block` whose indices are multiples of `stride`.
Buffer<KeyedContact> keyed_contacts(const ContactBlock& block, std::size_t stride) {
  Buffer<KeyedContact> keyed((block.size() + stride - 1) / stride);
  std::size_t k = 0;
  std::size_t next = 0;
  for (const Segment& segment : block.segments) {
    for (; k < segment.end; k += stride)
      keyed[next++] = {segment.snapshot, block.ends[2 * k], block.ends[2 * k + 1]};
  }
  return keyed;
}

/// The keys at which the sorted order is cut.
struct Splitters {
  std::vector<Key> ranks;   // between the ranks; equal on all of them
  std::vector<Key> blocks;  // between the blocks of this rank
};

/// Chooses splitters that give the ranks about equal shares, in blocks of about `slice_size` contacts.
/// Collective.
Splitters sample_splitters(const parallel::Comm& comm, const ContactBlocks& blocks) {
  constexpr std::size_t samples_per_block = 256;
  const std::size_t stride = parallel::slice_size(comm) / samples_per_block;
  std::vector<Key> samples;
  for (const ContactBlock& block : blocks) {
    for (const KeyedContact& contact : keyed_contacts(block, stride)) samples.push_back(contact.key());
  }
  const auto sample = [&](std::size_t k) { return samples[k]; };
  Splitters splitters;
  splitters.ranks =
      parallel::choose_splitters(comm, samples.size(), static_cast<std::size_t>(comm.size()), sample);
  const parallel::Router router(
      comm, samples.size(), [&](std::size_t k) { return parallel::part_of(splitters.ranks, samples[k]); });
  Buffer<Key> own = router.send(sample);
  std::sort(own.begin(), own.end());
  for (std::size_t k = samples_per_block; k < own.size(); k += samples_per_block)
    splitters.blocks.push_back(own[k]);
  return splitters;
}

}  // namespace

void ContactBlock::permute(std::span<const std::uint32_t> order) {
  rearrange<2>(ends, order);
  rearrange<1>(weight, order);
  rearrange<1>(delay, order);
}

void ContactBlock::append(const ContactBlock& from, std::int64_t snapshot, std::size_t begin,
                          std::size_t end) {
  if (!weight.empty() || !from.weight.empty()) {
    weight.resize(size(), 1.0);
    for (std::size_t k = begin; k < end; ++k) weight.push_back(from.weight_of(k));
  }
  base::append(ends, &from.ends[2 * begin], 2 * (end - begin));
  if (!segments.empty() && segments.back().snapshot == snapshot) segments.pop_back();
  segments.push_back({snapshot, size()});
}

void ContactBlock::erase_marked() {
  Buffer<std::uint32_t> kept;
  Buffer<Segment> kept_segments;
  for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
    const std::size_t before = kept.size();
    for (std::size_t k = begin; k < end; ++k) {
      if (ends[2 * k] != no_node) kept.push_back(static_cast<std::uint32_t>(k));
    }
    if (kept.size() > before) kept_segments.push_back({snapshot, kept.size()});
  });
  permute(kept);
  segments = std::move(kept_segments);
}

void sort_into_segments(ContactBlock& block, std::span<const std::uint64_t> snapshots) {
  const auto find_segments = [&](auto snapshot) {
    for (std::size_t k = 1; k <= snapshots.size(); ++k) {
      if (k == snapshots.size() || snapshot(k) != snapshot(k - 1)) {
        block.segments.push_back({static_cast<std::int64_t>(snapshot(k - 1)), k});
      }
    }
    block.segments.shrink_to_fit();
  };
  if (std::is_sorted(snapshots.begin(), snapshots.end())) {
    find_segments([&](std::size_t k) { return snapshots[k]; });
  } else {
    const Buffer<std::uint32_t> order = parallel::order_by(snapshots);
    block.permute(order);
    find_segments([&](std::size_t k) { return snapshots[order[k]]; });
  }
}

ContactBlock ContactBlockBuilder::finish() {
  sort_into_segments(_block, _snapshots);
  release(_snapshots);
  return std::exchange(_block, {});
}

std::int64_t count_contacts(const ContactBlocks& blocks) {
  std::int64_t count = 0;
  for (const ContactBlock& block : blocks) count += count_of(block);
  return count;
}

bool has_weights(const parallel::Comm& comm, const ContactBlocks& blocks) {
  return comm.any(
      std::ranges::any_of(blocks, [](const ContactBlock& block) { return !block.weight.empty(); }));
}

void sort_by_snapshot(const parallel::Comm& comm, ContactBlocks& blocks) {
  if (is_sorted_and_balanced(comm, blocks)) return;
  if (const std::vector<BlockRange> order = order_of_whole_blocks(comm, blocks); !order.empty())
    return move_whole_blocks(comm, order, blocks);
  const bool weighted = has_weights(comm, blocks);
  const Splitters splitters = sample_splitters(comm, blocks);
  std::vector<ContactBlockBuilder> builders(splitters.blocks.size() + 1);
  for (ContactBlockBuilder& builder : builders) builder.reserve(parallel::slice_size(comm) / 4 * 5);
  for_each_block(comm, blocks, [&](ContactBlock& stored) {
    const ContactBlock block = std::move(stored);
    const Buffer<KeyedContact> keyed = keyed_contacts(block, 1);
    const parallel::Router router(comm, keyed.size(), [&](std::size_t k) {
      return parallel::part_of(splitters.ranks, keyed[k].key());
    });
    const Buffer<KeyedContact> arrived = router.send([&](std::size_t k) { return keyed[k]; });
    const Buffer<double> weights =
        weighted ? router.send([&](std::size_t k) { return block.weight_of(k); }) : Buffer<double>();
    for (std::size_t k = 0; k < arrived.size(); ++k) {
      builders[parallel::part_of(splitters.blocks, arrived[k].key())].add(
          arrived[k].snapshot, arrived[k].source, arrived[k].target, weighted ? weights[k] : 1.0);
    }
  });
  blocks.clear();
  for (ContactBlockBuilder& builder : builders) {
    if (builder.size() > 0) blocks.push_back(builder.finish());
  }
}

std::int64_t count_busy_snapshots(const parallel::Comm& comm, const ContactBlocks& blocks) {
  std::int64_t last = last_snapshot_before(comm, blocks);
  std::int64_t count = 0;
  for (const ContactBlock& block : blocks) {
    count += count_of(block.segments) - (block.segments.front().snapshot == last ? 1 : 0);
    last = block.segments.back().snapshot;
  }
  return comm.sum(count);
}

Buffer<std::int64_t> skip_empty_snapshots(const parallel::Comm& comm, ContactBlocks& blocks) {
  std::int64_t last = last_snapshot_before(comm, blocks);
  Buffer<std::int64_t> old_numbers;
  for (ContactBlock& block : blocks) {
    for (Segment& segment : block.segments) {
      if (std::exchange(last, segment.snapshot) != segment.snapshot) old_numbers.push_back(last);
      segment.snapshot = count_of(old_numbers) - 1;
    }
  }
  const std::int64_t before = comm.sum_before(count_of(old_numbers));
  for (ContactBlock& block : blocks) {
    for (Segment& segment : block.segments) segment.snapshot += before;
  }
  return old_numbers;
}

std::vector<Pause> find_pauses(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t least) {
  std::int64_t last = last_snapshot_before(comm, blocks);
  std::vector<Pause> pauses;
  for (const ContactBlock& block : blocks) {
    for (const Segment& segment : block.segments) {
      if (last >= 0 && segment.snapshot - last > least) pauses.push_back({last + 1, segment.snapshot});
      last = segment.snapshot;
    }
  }
  return comm.join(pauses);
}

std::int64_t snapshot_at(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t position) {
  position -= comm.sum_before(count_contacts(blocks));
  std::int64_t found = -1;
  for (const ContactBlock& block : blocks) {
    if (position >= 0 && position < count_of(block)) {
      found = std::partition_point(block.segments.begin(), block.segments.end(), [&](const Segment& segment) {
                return segment.end <= static_cast<std::size_t>(position);
              })->snapshot;
    }
    position -= count_of(block);
  }
  return comm.max(found);
}

}  // namespace temporank::network
