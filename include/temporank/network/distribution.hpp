// Sends each contact to the owners of its two nodes.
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

}  // namespace temporank::network
