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
  tables::Time time;   // the start, if the contact lasts
  std::uint64_t link;  // a hash of the two ends
  double weight;
};

/// Returns this rank's part of the sample, sorted by link and then by time. Only contacts that start between
/// `options.from` and `options.until` are taken. Collective.
Buffer<SampledContact> sample_contacts_by_link(const parallel::Comm& comm, const contacts::Contacts& contacts,
                                               bool directed, const WindowOptions& options);

}  // namespace temporank::network
