// Puts all ranks' contacts in order of snapshot, and reads off what that order shows.
#pragma once

#include "temporank/network/slab.hpp"

namespace temporank {

/// Afterwards the slabs of rank 0, 1, ... follow each other in time, and the ranks hold about equally many
/// contacts; a snapshot may span slabs. Costs nothing if that was so already. Collective.
void sort_by_snapshot(const Comm& comm, Slabs& slabs);

/// The snapshots that have a contact, in sorted slabs. Collective.
std::int64_t count_busy_snapshots(const Comm& comm, const Slabs& slabs);

/// The snapshot of the contact at `position` among all ranks' sorted slabs. Collective.
std::int64_t snapshot_at(const Comm& comm, const Slabs& slabs, std::int64_t position);

}  // namespace temporank
