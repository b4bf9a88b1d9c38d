// Puts all ranks' contacts in order of snapshot, and reads off what that order shows.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Afterwards the slabs of rank 0, 1, ... follow each other in time, and the ranks hold about equally many
/// contacts; a snapshot may span slabs. Costs nothing if that was so already. Collective.
void sort_by_snapshot(const parallel::Comm& comm, ContactBlocks& blocks);

/// The snapshots that have a contact, in sorted slabs. Collective.
std::int64_t count_busy_snapshots(const parallel::Comm& comm, const ContactBlocks& blocks);

/// The snapshot of the contact at `position` among all ranks' sorted slabs. Collective.
std::int64_t snapshot_at(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t position);

}  // namespace temporank::network
