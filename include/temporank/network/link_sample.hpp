// All contacts of a sample of the links, with their exact times.
//
// Snapshots keep no times, so they cannot tell how heavy the links would be with another window. The sample
// can, and the advice on settings uses it for that. Its size does not grow with the data: it holds about
// 200,000 contacts, and so all those of a small network. A link is chosen by a hash of its ends, so all ranks
// choose the same links, and all contacts of a link are sent to one rank.
#pragma once

#include "temporank/network/windows.hpp"

namespace temporank::network {

struct SampledContact {
  Time time;  // the start, if the contact lasts
  /// A hash of the two ends. The two directions of a directed link differ in the lowest bit.
  std::uint64_t link;
  double weight;
  bool reversed;  // whether the source has the higher id
};

/// Returns this rank's part of the sample, sorted by link and then by time. Only contacts that start between
/// `options.from` and `options.until` are taken. Collective.
Buffer<SampledContact> sample_contacts_by_link(const parallel::Comm& comm, const input::Contacts& contacts,
                                               bool directed, const WindowOptions& options);

/// How many of the sampled contacts have a twin: another contact of the same two nodes at the same time.
struct DoubledRows {
  double rows = 0;                  // the contacts in the sample
  double paired = 0;                // the share that come an even number of times
  double mirrored = 0;              // the share that have a twin in the other direction
  bool has_single_seconds = false;  // whether some time is no multiple of ten seconds
};

/// Collective.
DoubledRows count_doubled_rows(const parallel::Comm& comm, Buffer<SampledContact> sample);

}  // namespace temporank::network
