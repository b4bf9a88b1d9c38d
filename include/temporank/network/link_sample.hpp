// All contacts of a sample of the links, with their exact times.
//
// Snapshots keep no times. The sample shows how heavy links would be with any other window, at a cost that
// does not grow with the data: it holds about 200,000 contacts, and so all of a small network's. A link is
// chosen by a hash of its ends, and its contacts meet on one rank.
#pragma once

#include "temporank/network/windows.hpp"

namespace temporank::network {

struct SampledContact {
  tables::Time time;  // the start, if the contact lasts
  std::uint64_t link;
  double weight;
};

/// This rank's part of the sample, sorted by link and then by time. Collective.
Buffer<SampledContact> sample_contacts_by_link(const parallel::Comm& comm, const contacts::Contacts& contacts,
                                               bool directed, const WindowOptions& options);

}  // namespace temporank::network
