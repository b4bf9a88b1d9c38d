// Brings each contact to the owners of its two nodes.
//
// Before, each rank holds a stretch of time, with the contacts of all nodes. Afterwards it holds all of time,
// with the contacts of its own nodes. A rank keeps what it receives in order of the sending rank, which is
// the order of time, so nothing needs sorting again. Each block costs one all-to-all exchange for each of its
// arrays, and is freed once it is sent.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Returns the contacts that touch this rank's nodes, in order of snapshot. `blocks` must be in the order
/// that `sort_by_snapshot` gives. A contact between two ranks goes to both, and both see their common
/// contacts in the same order. The walk relies on that to lay out its messages without communication.
/// Collective.
ContactBlocks distribute_contacts(const parallel::Comm& comm, ContactBlocks blocks);

/// Whether a link's contacts in one snapshot add up to its weight, or count once.
enum class Repeats { add, once };

/// Keeps the first contact of each link in each snapshot, and subtracts the others from `contacts`, the
/// counts of this rank's nodes. `blocks` must come from `distribute_contacts`, and have no weights.
///
/// The two ranks of a link see its contacts in the same order, so they keep the same one without a message.
/// The set of a snapshot's links takes up to 64 bytes for each contact of this rank's largest snapshot. The
/// call is collective only so that a signal stops all ranks together.
void drop_repeats(const parallel::Comm& comm, bool directed, ContactBlocks& blocks,
                  Buffer<std::uint32_t>& contacts);

/// Replaces the contacts of each link in each snapshot by one, whose weight is their number. `blocks` must
/// come from `distribute_contacts`, and have no weights.
///
/// The links of a snapshot end up in order of their ids, which is the same on both ranks of a link, and lets
/// a pass read its nodes nearly in order. It takes 16 bytes for each contact of this rank's largest snapshot.
/// The call is collective only so that a signal stops all ranks together.
ContactBlocks merge_repeats(const parallel::Comm& comm, bool directed, ContactBlocks blocks);

}  // namespace temporank::network
