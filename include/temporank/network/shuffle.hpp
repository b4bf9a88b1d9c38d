// Randomises the times of a network, by the two standard null models (Holme and Saramäki, 2012; Gauvin et
// al., 2022).
//
// Both keep the aggregate network, so a shuffle has the components and the partition of the original, and
// only its contacts move. Both are exactly uniform, and give the same network for a seed on any number of
// ranks and for any order of the rows.
//
// To permute the times, the contacts are first numbered in the order of their hashes, which does not depend
// on the ranks. A shuffle gives each number a random key, and sorts the contacts by it. No two keys are
// equal, so that order is a uniform permutation. The k-th contact of it then gets the k-th earliest of the
// original snapshots. The result is in order of time already, and the order within a snapshot does not
// matter, so a shuffle costs less than one sort.
//
// To permute the snapshots, each one that has contacts draws a different place among all r. The empty ones
// take the rest, and cost nothing.
//
// With `NetworkOptions::shuffle_within`, both permute only within consecutive blocks of so many windows. The
// contacts of a block have one range of places in the order of time, so their keys are scaled into that part
// of all keys. The snapshots of a block go to one rank, which draws their places by the method of Fisher and
// Yates.
#pragma once

#include <span>

#include "temporank/network/network.hpp"

namespace temporank::network {

/// Gives each of `names` a different place from 0 to `count` - 1, uniformly at random. Equal names, on any
/// ranks, are one item, and there must be no more items than places. The cost follows the items, so there may
/// be 10^18 places. Collective.
///
/// It goes in rounds. Each item without a place draws one of the places that are still free, and of the items
/// that drew the same one, that with the least name gets it. No place is favoured at any point, so all
/// outcomes are equally likely. A round places over half of the waiting items on average. Each rank knows
/// which places of its own range are taken. The draws depend only on the seed and the names, and not on the
/// ranks.
Buffer<std::int64_t> random_injection(const parallel::Comm& comm, std::span<const std::int64_t> names,
                                      std::int64_t count, std::uint64_t seed);

/// What a shuffle permutes: the times among all contacts, or whole snapshots.
enum class NullModel { times, snapshots };

/// Holds one copy of this rank's contacts and nodes. Its constructor and `shuffle` are collective.
class Shuffler {
 public:
  /// `network` must come from `partition_network` with these `options`, and not be distributed yet.
  Shuffler(Network network, const NetworkOptions& options, NullModel model);

  /// Returns a distributed network, whose nodes are those of the original, in the same order on the same
  /// ranks.
  Network shuffle(std::uint64_t seed, runtime::Report& report) const;

 private:
  /// The places [begin, end) in the order of all contacts, or among the snapshots, that a block of windows
  /// has.
  struct Range {
    std::int64_t begin;
    std::int64_t end;
  };

  Buffer<Range> block_ranges(const ContactBlocks& blocks) const;
  void scale_keys(const ContactBlock& block, const Range*& range, Buffer<std::uint64_t>& keys) const;
  Buffer<std::int64_t> places_within_blocks(std::span<const std::int64_t> snapshots,
                                            std::uint64_t seed) const;
  ContactBlocks permute_times(std::uint64_t seed) const;
  ContactBlocks permute_snapshots(std::uint64_t seed) const;

  Network _network;  // without its contacts
  NetworkOptions _options;
  NullModel _model;
  /// The contacts, in order of snapshot. For `times` they are in order of hash instead, within each block of
  /// windows if there are such blocks, and otherwise have no segments.
  ContactBlocks _blocks;
  /// The original segments, whose ends count the contacts of all ranks.
  Buffer<Segment> _segments;
  Buffer<Range> _ranges;  // for each segment of `_blocks`, that of its block of windows, if there are such
  std::size_t _first_contact = 0;  // where the first of them begins
};

}  // namespace temporank::network
