// Brings each contact to the owners of its two nodes, in as few rounds of the walk's messages as possible.
//
// Before, each rank holds a stretch of time, with the contacts of all nodes. Afterwards it holds all of time,
// with the contacts of its own nodes. A rank keeps what it receives in order of the sending rank, which is
// the order of time, so nothing needs sorting again. Each block costs one all-to-all exchange for each of its
// arrays, and is freed once it is sent.
//
// A pass needs one round of messages for each snapshot, so with many small snapshots it would mostly wait for
// latency. But the contacts of one snapshot fall into connected groups, B(t) is the product of the matrices
// of these groups, and the matrices of groups without a common node commute. So before a block is sent, each
// group moves to the earliest round after those of all earlier groups that touch its nodes, and P stays the
// same. This is level scheduling, as used for sparse triangular solves. A block then needs only as many
// rounds as its longest chain of dependent groups.
//
// For example, let a meet b in snapshot 1, c meet d in snapshot 2, and b meet c in snapshot 3. The first two
// contacts share a round, and the third takes the next one. All contacts that a node has in a round come from
// one snapshot, so later code can treat a round like a snapshot.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Rearranges a sorted block so that each segment is a round, if that saves at least a third of the segments.
/// Round k takes the snapshot number of the block's k-th segment, which is never later than the true snapshot
/// of any of its contacts. The difference is kept in `block.delay`. The first and last segment stay as they
/// are, because their snapshots may continue in other blocks. It takes nearly linear time. Not collective.
void share_rounds(ContactBlock& block);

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
/// come from `distribute_contacts`, and have neither weights nor delays.
///
/// The links of a snapshot end up in order of their ids, which is the same on both ranks of a link, and lets
/// a pass read its nodes nearly in order. It takes 16 bytes for each contact of this rank's largest snapshot.
/// The call is collective only so that a signal stops all ranks together.
ContactBlocks merge_repeats(const parallel::Comm& comm, bool directed, ContactBlocks blocks);

}  // namespace temporank::network
