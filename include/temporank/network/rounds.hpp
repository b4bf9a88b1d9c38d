// Lets snapshots that do not depend on each other share a round of messages.
//
// A pass needs one round of messages for each snapshot, so with many small snapshots it would mostly wait for
// latency. But the contacts of one snapshot fall into connected groups, B(t) is the product of the matrices
// of these groups, and the matrices of groups without a common node commute. Each group can therefore move to
// the earliest round after those of all earlier groups that touch its nodes, and P stays the same. This is
// level scheduling, as used for sparse triangular solves. A block then needs only as many rounds as its
// longest chain of dependent groups.
//
// For example, let a meet b in snapshot 1, c meet d in snapshot 2, and b meet c in snapshot 3. The first two
// contacts share a round, and the third takes the next one.
//
// All contacts that a node has in a round come from one snapshot, so later code can treat a round like a
// snapshot. Each block is scheduled by itself, without communication and in nearly linear time.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Rearranges a sorted block so that each segment is a round, if that saves at least a third of the segments.
/// Round k takes the snapshot number of the block's k-th segment, which is never later than the true snapshot
/// of any of its contacts. The difference is kept in `block.delay`. The first and last segment stay as they
/// are, because their snapshots may continue in other blocks.
void share_rounds(ContactBlock& block);

}  // namespace temporank::network
