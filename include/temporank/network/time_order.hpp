// Sorts the contacts of all ranks by snapshot, and answers questions that are easy in that order.
//
// The method is a sample sort. A regular sample of the contacts gives splitters between the ranks, and
// between the blocks within each rank. Each contact is then sent once, straight into its final block, and
// each block is sorted by itself. Contacts that are already in order and evenly spread, as those of a file in
// order of time usually are, do not move at all. If such a file was compressed, its blocks are dealt out
// among the ranks but do not overlap in time, and they then move whole.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Afterwards the blocks of rank 0, rank 1 and so on follow each other in time, and the ranks hold about
/// equally many contacts. A snapshot may span blocks and ranks. The blocks must not be empty, and must have
/// no delays. Collective.
void sort_by_snapshot(const parallel::Comm& comm, ContactBlocks& blocks);

/// The number of snapshots that have a contact on any rank. The blocks must be sorted. Collective.
std::int64_t count_busy_snapshots(const parallel::Comm& comm, const ContactBlocks& blocks);

/// Numbers the snapshots that have contacts from 0, and so leaves out the others. Returns their old numbers,
/// each on the first rank that has it. The blocks must be sorted. Collective.
Buffer<std::int64_t> skip_empty_snapshots(const parallel::Comm& comm, ContactBlocks& blocks);

/// The snapshots [begin, end), none of which has a contact.
struct Pause {
  std::int64_t begin;
  std::int64_t end;
};

/// Returns on all ranks, in order, the pauses between contacts that last at least `least` snapshots. The
/// blocks must be sorted. Collective.
std::vector<Pause> find_pauses(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t least);

/// The snapshot of the contact that has the index `position` in the sorted order of all ranks, or -1 if there
/// is none. Collective.
std::int64_t snapshot_at(const parallel::Comm& comm, const ContactBlocks& blocks, std::int64_t position);

}  // namespace temporank::network
