// Lets snapshots that do not depend on each other share a round of messages.
//
// The contacts of one snapshot fall into connected clusters, and clusters without a common node commute. Each
// cluster moves to the earliest round after all that touched its nodes before. A round is then a snapshot
// like any other, and a slab needs as many as its longest chain of dependent clusters.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Rearranges a sorted slab if that saves rounds. Round k takes the number of the k-th snapshot that was
/// moved, and `delay` keeps each contact's true one. The first and last snapshot stay, because they may go
/// on in other slabs.
void share_rounds(ContactBlock& block);

}  // namespace temporank::network
