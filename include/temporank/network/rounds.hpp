// Lets snapshots that do not depend on each other share a round of the walk's messages.
//
// A pass needs one round of messages for each snapshot, so with many small snapshots it would mostly wait for
// latency. But the contacts of one snapshot fall into connected groups, B(t) is the product of the matrices
// of these groups, and the matrices of groups without a common node commute. So each group moves to the
// earliest round after those of all earlier groups that touch its nodes, and P stays the same. This is level
// scheduling, as used for sparse triangular solves. A stretch of time then needs only as many rounds as its
// longest chain of dependent groups, however many ranks there are.
//
// For example, let a meet b in snapshot 1, c meet d in snapshot 2, and b meet c in snapshot 3. The first two
// contacts share a round, and the third takes the next one. All contacts that a node has in a round come from
// one snapshot, so later code can treat a round like a snapshot.
//
// The levels are found by relaxation. Each rank sweeps through its own contacts, and the two ranks of a cut
// contact then agree on the higher of their levels for it. That is repeated as often as a chain changes
// ranks. If that is too often, the stretch ends where the levels have not yet settled.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Takes blocks from `distribute_contacts`, for a rank with so many `nodes`, and returns blocks in which each
/// segment is a round. A stretch stays as it is unless that saves a third of its segments. The number of a
/// round is never later than the true snapshot of any of its contacts, and the difference is their `delay`.
/// Collective.
ContactBlocks share_rounds(const parallel::Comm& comm, std::size_t nodes, ContactBlocks blocks);

}  // namespace temporank::network
