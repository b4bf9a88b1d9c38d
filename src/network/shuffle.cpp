// The keys of the contacts are uniform, so a bucket sort needs no sample: the leading part of a key picks its
// rank, its block, and its bucket there.
#include "temporank/network/shuffle.hpp"

#include <array>

#include "temporank/base/hash.hpp"
#include "temporank/base/hash_table.hpp"
#include "temporank/base/message.hpp"
#include "temporank/parallel/groups.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::network {
namespace {

/// A number below `bound`. The lowest hashes are rejected, so that all remainders are equally likely.
std::int64_t uniform_below(std::int64_t bound, std::uint64_t seed) {
  const auto range = static_cast<std::uint64_t>(bound);
  for (std::uint64_t attempt = 0;; ++attempt) {
    const std::uint64_t hash = mix(seed, attempt);
    if (hash >= (0 - range) % range) return static_cast<std::int64_t>(hash % range);
  }
}

/// A draw is an index among the free places of all ranks, which the rank that holds it turns into a place.
struct Draw {
  std::int64_t index;
  std::int64_t name;
  auto operator<=>(const Draw&) const = default;
};

/// Returns the place that each draw has won, or -1, and adds those places to `taken`, which is in ascending
/// order. If this rank had no taken places, the place of a draw would be its index plus `offset`.
Buffer<std::int64_t> award_places(const Buffer<Draw>& draws, std::int64_t offset,
                                  Buffer<std::int64_t>& taken) {
  Buffer<std::uint32_t> order(draws.size());
  std::iota(order.begin(), order.end(), 0U);
  std::ranges::sort(order, {}, [&](std::uint32_t k) { return draws[k]; });
  Buffer<std::int64_t> places(draws.size());
  const std::int64_t taken_before = count_of(taken);
  std::int64_t passed = 0;  // the taken places below the current one
  Draw winner{-1, 0};
  for (const std::uint32_t k : order) {
    if (draws[k].index != winner.index) {
      winner = draws[k];
      while (passed < taken_before &&
             taken[static_cast<std::size_t>(passed)] <= winner.index + offset + passed)
        ++passed;
      taken.push_back(winner.index + offset + passed);
    }
    places[k] = draws[k].name == winner.name ? taken.back() : -1;
  }
  std::inplace_merge(taken.begin(), taken.begin() + taken_before, taken.end());
  return places;
}

/// Contacts in no order, each with a key. The keys are spread evenly over all 64-bit numbers.
struct KeyedBlocks {
  ContactBlocks blocks;
  std::vector<Buffer<std::uint64_t>> keys;
};

/// Gives each rank a range of the keys that `keys_of(block)` returns, and each of its blocks a range of
/// those. `keys_of` is called on each block in order, and may be collective. The new blocks have no segments,
/// and some may be empty. Collective.
template <class Keys>
KeyedBlocks deal_by_key(const parallel::Comm& comm, const ContactBlocks& blocks, Keys keys_of) {
  struct Keyed {
    std::uint64_t key;
    std::array<input::NodeId, 2> ends;
  };
  const bool weighted = has_weights(comm, blocks);
  const auto ranks = static_cast<std::size_t>(comm.size());
  const std::size_t share = static_cast<std::size_t>(comm.sum(count_contacts(blocks))) / ranks;
  const std::size_t count = 2 * share / parallel::slice_size(comm) + 1;
  KeyedBlocks dealt{ContactBlocks(count), std::vector<Buffer<std::uint64_t>>(count)};
  const auto resize = [&](std::size_t b, std::size_t size) {
    dealt.keys[b].resize(size);
    dealt.blocks[b].ends.resize(2 * size);
    dealt.blocks[b].weight.resize(weighted ? size : 0);
  };
  parallel::Counts sizes(count, 0);
  for_each_block(comm, blocks, [&](const ContactBlock& block) {
    const Buffer<std::uint64_t> keys = keys_of(block);
    const parallel::Router router(comm, keys.size(),
                                  [&](std::size_t k) { return hash_to_range(keys[k], ranks); });
    const Buffer<Keyed> arrived = router.send([&](std::size_t k) {
      return Keyed{keys[k], {block.ends[2 * k], block.ends[2 * k + 1]}};
    });
    const Buffer<double> weights =
        weighted ? router.send([&](std::size_t k) { return block.weight_of(k); }) : Buffer<double>();
    // The products wrap around, which leaves a key's position within the range of its rank, and then of its
    // block.
    const auto find_place = [&](std::size_t k) {
      const std::size_t b = hash_to_range(arrived[k].key * ranks, count);
      return std::pair(b, sizes[b]++);
    };
    for_each_read_ahead(0, arrived.size(), find_place, [&](std::size_t k, const auto& found) {
      const auto [b, place] = found;
      if (place == dealt.keys[b].size()) [[unlikely]]
        resize(b, place + share / count * 33 / 32 + 1);
      std::uint64_t* key = &dealt.keys[b][place];
      input::NodeId* ends = &dealt.blocks[b].ends[2 * place];
      __builtin_prefetch(key + 16, 1);
      __builtin_prefetch(ends + 32, 1);
      *key = arrived[k].key * ranks * count;
      std::ranges::copy(arrived[k].ends, ends);
      if (weighted) dealt.blocks[b].weight[place] = weights[k];
    });
  });
  for (std::size_t b = 0; b < count; ++b) resize(b, sizes[b]);
  return dealt;
}

/// Sorts each block by key. If it has segments, that goes only so far that each contact is in the right one.
ContactBlocks sort_blocks(KeyedBlocks dealt) {
  Buffer<std::uint32_t> next;
  Buffer<std::uint32_t> order;
  for (std::size_t b = 0; b < dealt.blocks.size(); ++b) {
    ContactBlock& block = dealt.blocks[b];
    const Buffer<std::uint64_t> keys = std::move(dealt.keys[b]);
    if (block.segments.empty()) {
      block.permute(parallel::order_by(keys));
      continue;
    }
    next.assign(keys.size() / 8 + 1, 0);
    const auto bucket = [&](std::size_t k) { return hash_to_range(keys[k], next.size()); };
    for_each_read_ahead(0, keys.size(), bucket, [&](std::size_t /*k*/, std::size_t found) { ++next[found]; });
    std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
    order.resize(keys.size());
    for_each_read_ahead(
        0, keys.size(), [&](std::size_t k) { return next[bucket(k)]++; },
        [&](std::size_t k, std::uint32_t place) { order[place] = static_cast<std::uint32_t>(k); });
    // Each entry of `next` is now the end of its bucket. Only the buckets in which a segment ends are sorted.
    std::size_t sorted = 0;
    for (const Segment& segment : block.segments) {
      if (segment.end <= sorted) continue;
      const std::size_t last = bucket(order[segment.end - 1]);
      sorted = next[last];
      std::ranges::sort(&order[last == 0 ? 0 : next[last - 1]], order.data() + sorted, {},
                        [&](std::uint32_t k) { return keys[k]; });
    }
    block.permute(order);
  }
  std::erase_if(dealt.blocks, [](const ContactBlock& block) { return block.size() == 0; });
  return std::move(dealt.blocks);
}

/// Gives `blocks` their segments. The ends of `segments` count the contacts of all ranks, and the first on
/// this rank begins at `begin`. Collective.
void assign_segments(const parallel::Comm& comm, std::span<const Segment> segments, std::size_t begin,
                     ContactBlocks& blocks) {
  const auto own = static_cast<std::size_t>(count_contacts(blocks));
  std::vector<std::size_t> rank_ends = comm.gather(own);
  std::inclusive_scan(rank_ends.begin(), rank_ends.end(), rank_ends.begin());
  Buffer<Segment> pieces;
  parallel::Counts sent(rank_ends.size(), 0);
  for (const Segment& segment : segments) {
    while (begin < segment.end) {
      const std::size_t rank = parallel::part_of(rank_ends, begin);
      begin = std::min(segment.end, rank_ends[rank]);
      pieces.push_back({segment.snapshot, begin});
      ++sent[rank];
    }
  }
  pieces = parallel::exchange(comm, std::move(pieces), sent, parallel::transpose(comm, sent));
  const Segment* piece = pieces.data();
  std::size_t block_begin = rank_ends[static_cast<std::size_t>(comm.rank())] - own;
  for (ContactBlock& block : blocks) {
    for (std::size_t end = 0; end < block.size();) {
      end = std::min(piece->end - block_begin, block.size());
      if (!block.segments.empty() && block.segments.back().snapshot == piece->snapshot)
        block.segments.pop_back();
      block.segments.push_back({piece->snapshot, end});
      if (piece->end == block_begin + end) ++piece;
    }
    block_begin += block.size();
  }
}

}  // namespace

Buffer<std::int64_t> random_injection(const parallel::Comm& comm, std::span<const std::int64_t> names,
                                      std::int64_t count, std::uint64_t seed) {
  const std::int64_t first = comm.share_start(count, comm.rank());
  const std::int64_t own_places = comm.share_start(count, comm.rank() + 1) - first;
  Buffer<std::int64_t> taken;
  Buffer<std::int64_t> places(names.size());
  Buffer<std::size_t> waiting(names.size());
  std::iota(waiting.begin(), waiting.end(), std::size_t{0});
  for (std::uint64_t round = 0; comm.any(!waiting.empty()); ++round) {
    const std::int64_t own_free = own_places - count_of(taken);
    std::vector<std::int64_t> free_ends = comm.gather(own_free);
    std::inclusive_scan(free_ends.begin(), free_ends.end(), free_ends.begin());
    Buffer<Draw> draws(waiting.size());
    for (std::size_t k = 0; k < draws.size(); ++k) {
      const std::int64_t name = names[waiting[k]];
      draws[k] = {uniform_below(free_ends.back(), mix(mix(seed, round), static_cast<std::uint64_t>(name))),
                  name};
    }
    const parallel::Router router(
        comm, draws.size(), [&](std::size_t k) { return parallel::part_of(free_ends, draws[k].index); });
    const std::int64_t free_before = free_ends[static_cast<std::size_t>(comm.rank())] - own_free;
    const Buffer<std::int64_t> won = router.reply(
        award_places(router.send([&](std::size_t k) { return draws[k]; }), first - free_before, taken));
    for (std::size_t k = 0; k < won.size(); ++k) places[waiting[k]] = won[k];
    std::erase_if(waiting, [&](std::size_t item) { return places[item] >= 0; });
  }
  return places;
}

Shuffler::Shuffler(Network network, const NetworkOptions& options, NullModel model)
    : _network(std::move(network)),
      _options(options),
      _model(model),
      _blocks(std::exchange(_network.blocks, {})) {
  const parallel::Comm& comm = _network.comm;
  release(_network.link_sample);
  runtime::require_memory(comm, 30 * static_cast<double>(count_contacts(_blocks)), option("shuffles"));
  std::size_t before = _first_contact = static_cast<std::size_t>(comm.sum_before(count_contacts(_blocks)));
  for (const ContactBlock& block : _blocks) {
    for (const Segment& segment : block.segments)
      _segments.push_back({segment.snapshot, before + segment.end});
    before += block.size();
  }
  if (options.shuffle_within >= _network.windows.count + _network.windows.skipped)
    _options.shuffle_within = 0;
  const bool in_blocks = _options.shuffle_within > 0;
  if (in_blocks) _ranges = block_ranges(_blocks);
  if (model != NullModel::times) return;
  const ContactHasher hasher(comm, _network.nodes.labels, _network.directed);
  const Range* range = _ranges.data();
  _blocks = sort_blocks(deal_by_key(comm, _blocks, [&](const ContactBlock& block) {
    Buffer<std::uint64_t> keys = hasher(block);
    if (in_blocks) scale_keys(block, range, keys);
    return keys;
  }));
  if (!in_blocks) return;
  // These are not the contacts' own snapshots, but they lie in the same blocks of windows.
  assign_segments(comm, _segments, _first_contact, _blocks);
  _ranges = block_ranges(_blocks);
}

/// Returns the range of its block of windows for each segment of `blocks`, which are in order of time.
/// Collective.
Buffer<Shuffler::Range> Shuffler::block_ranges(const ContactBlocks& blocks) const {
  const parallel::Comm& comm = _network.comm;
  const std::int64_t within = _options.shuffle_within;
  Buffer<std::int64_t> numbers;
  Buffer<Range> ranges;
  std::int64_t before = comm.sum_before(count_contacts(blocks));
  for (const ContactBlock& block : blocks) {
    block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
      numbers.push_back(snapshot);
      ranges.push_back(_model == NullModel::times ? Range{before + static_cast<std::int64_t>(begin),
                                                          before + static_cast<std::int64_t>(end)}
                                                  : Range{snapshot, snapshot + 1});
    });
    before += count_of(block);
  }
  const bool skips = _network.windows.skipped > 0;
  if (skips) numbers = parallel::values_at(comm, _network.snapshot_windows, numbers);
  for (std::int64_t& window : numbers) window /= within;

  const parallel::Groups groups(comm, numbers);
  const auto both = [](Range a, Range b) {
    return Range{std::min(a.begin, b.begin), std::max(a.end, b.end)};
  };
  Buffer<Range> joined(groups.count(), Range{INT64_MAX, 0});
  for (std::size_t k = 0; k < ranges.size(); ++k)
    joined[groups.of(k)] = both(joined[groups.of(k)], ranges[k]);
  joined = groups.combine(joined, both);
  for (std::size_t k = 0; k < ranges.size(); ++k) {
    // Snapshots may also move to the empty windows of their block, unless those were left out.
    ranges[k] = _model == NullModel::times || skips
                    ? joined[groups.of(k)]
                    : Range{numbers[k] * within, std::min(_network.windows.count, (numbers[k] + 1) * within)};
  }
  return ranges;
}

/// Scales the uniform keys of the contacts of `block` into the parts of all keys that their blocks of windows
/// have. `range` is that of the first segment, and is advanced past the last.
void Shuffler::scale_keys(const ContactBlock& block, const Range*& range, Buffer<std::uint64_t>& keys) const {
  const std::uint64_t keys_per_place = UINT64_MAX / static_cast<std::uint64_t>(_network.contacts);
  block.for_each_segment([&](std::int64_t /*snapshot*/, std::size_t begin, std::size_t end) {
    const std::uint64_t least = keys_per_place * static_cast<std::uint64_t>(range->begin);
    const std::uint64_t count = keys_per_place * static_cast<std::uint64_t>(range->end - range->begin);
    for (std::size_t k = begin; k < end; ++k) keys[k] = least + hash_to_range(keys[k], count);
    ++range;
  });
}

/// Returns a new place for the snapshot of each segment. Collective.
Buffer<std::int64_t> Shuffler::places_within_blocks(std::span<const std::int64_t> snapshots,
                                                    std::uint64_t seed) const {
  const parallel::Comm& comm = _network.comm;
  const auto hash_of = [](const Range& range) { return mix(static_cast<std::uint64_t>(range.begin)); };
  const parallel::Router router(comm, snapshots.size(), [&](std::size_t k) {
    return hash_to_range(hash_of(_ranges[k]), static_cast<std::size_t>(comm.size()));
  });
  // The ranks hold the snapshots in order, so they arrive in order, and so do their repeats.
  const Buffer<std::int64_t> arrived = router.send([&](std::size_t k) { return snapshots[k]; });
  const Buffer<Range> ranges = router.send([&](std::size_t k) { return _ranges[k]; });
  Buffer<std::int64_t> places(arrived.size());
  // The places of a block are an array, of which only the entries that swaps have changed are stored.
  HashTable<std::int64_t, std::int64_t> swapped;
  std::int64_t next = 0;
  for (std::size_t k = 0; k < arrived.size(); ++k) {
    if (k > 0 && arrived[k] == arrived[k - 1]) {
      places[k] = places[k - 1];
      continue;
    }
    if (k == 0 || ranges[k].begin != ranges[k - 1].begin) {
      swapped.reset(0);
      next = ranges[k].begin;
    }
    const std::int64_t drawn =
        next + uniform_below(ranges[k].end - next, mix(seed, static_cast<std::uint64_t>(next)));
    const std::int64_t displaced = swapped.insert(next, next).first;
    places[k] = std::exchange(swapped.insert(drawn, drawn).first, displaced);
    ++next;
  }
  return router.reply(std::move(places));
}

ContactBlocks Shuffler::permute_times(std::uint64_t seed) const {
  const parallel::Comm& comm = _network.comm;
  auto number = static_cast<std::uint64_t>(comm.sum_before(count_contacts(_blocks)));
  const Range* range = _ranges.data();
  KeyedBlocks dealt = deal_by_key(comm, _blocks, [&](const ContactBlock& block) {
    Buffer<std::uint64_t> keys(block.size());
    for (std::uint64_t& key : keys) key = mix(number++, seed);  // This is one-to-one for each seed.
    if (_options.shuffle_within > 0) scale_keys(block, range, keys);
    return keys;
  });
  assign_segments(comm, _segments, _first_contact, dealt.blocks);
  return sort_blocks(std::move(dealt));
}

ContactBlocks Shuffler::permute_snapshots(std::uint64_t seed) const {
  Buffer<std::int64_t> snapshots;
  for (const Segment& segment : _segments) snapshots.push_back(segment.snapshot);
  const Buffer<std::int64_t> places =
      _options.shuffle_within > 0 ? places_within_blocks(snapshots, seed)
                                  : random_injection(_network.comm, snapshots, _network.windows.count, seed);
  const std::int64_t* place = places.data();
  ContactBlocks blocks;
  Buffer<std::uint64_t> moved;
  for (const ContactBlock& block : _blocks) {
    moved.clear();
    for (const Segment& segment : block.segments)
      moved.resize(segment.end, static_cast<std::uint64_t>(*place++));
    sort_into_segments(blocks.emplace_back(ContactBlock{block.ends, block.weight, {}, {}}), moved);
  }
  sort_by_snapshot(_network.comm, blocks);
  return blocks;
}

Network Shuffler::shuffle(std::uint64_t seed, runtime::Report& report) const {
  Network network = _network;
  network.blocks = _model == NullModel::times ? permute_times(seed) : permute_snapshots(seed);
  distribute_network(network, _options, report);
  return network;
}

}  // namespace temporank::network
