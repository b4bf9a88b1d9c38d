// Networks made of some of the contacts, which show how much a ranking depends on the rest.
//
// Such a network may lack nodes, and have other components, so it is partitioned anew. Its values come back
// to the nodes of the whole network by their labels. Like a shuffle, it is the same on any number of ranks
// and for any order of the rows.
#pragma once

#include "temporank/network/network.hpp"

namespace temporank::network {

/// Returns the network that has only every second of the snapshots with contacts, from the first if `half` is
/// 0 and from the second if it is 1. The windows stay as they are. Both networks are as `partition_network`
/// leaves them, and the whole must have two such snapshots. Collective.
Network half_of(const Network& whole, int half, const NetworkOptions& options, runtime::Report& report);

/// Holds a copy of this rank's rows, and draws resamples from them. A row is dropped by a hash of the seed
/// and of its content. Equal rows are numbered for that, so that each is dropped on its own.
class Resampler {
 public:
  /// The chance with which a resample drops each row.
  static constexpr double drop_chance = 0.1;

  /// The rows must be instants or intervals. Collective.
  Resampler(const parallel::Comm& comm, input::Contacts contacts, const NetworkOptions& options);

  /// Drops rows, and starts the windows earlier by a uniform fraction of one, unless they are files or
  /// calendar windows. The network is as `partition_network` leaves it, or nothing if no row is left.
  /// Collective.
  std::optional<Network> resample(std::uint64_t seed, runtime::Report& report) const;

  /// A hash of all rows, with their exact times.
  std::uint64_t fingerprint() const { return _fingerprint; }

 private:
  parallel::Comm _comm;
  input::Contacts _contacts;    // those within the period
  NetworkOptions _options;      // with the start of the data's own windows as `from`
  Buffer<std::uint64_t> _keys;  // a different one for each row
  std::uint64_t _fingerprint = 0;
};

/// Returns, for each of this rank's `wanted` labels, the value that some rank has for it among its `labels`,
/// or else `missing`. No label may be among those twice. Collective.
Buffer<double> values_by_label(const parallel::Comm& comm, const Texts& labels,
                               std::span<const double> values, const Texts& wanted, double missing);

}  // namespace temporank::network
