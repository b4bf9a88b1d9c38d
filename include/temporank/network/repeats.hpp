// Implements `--repeats once`: a link counts once in a snapshot, however often its nodes meet there.
//
// Each rank scans its own contacts, with a hash set of the links that the current snapshot has had. The two
// ranks of a link see its contacts in the same order, so they keep the same one without a message. The set
// needs up to 64 bytes for each contact of this rank's largest snapshot. A shared round can be treated as one
// snapshot, because all of a node's contacts in it come from the same snapshot.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// Whether a link's contacts in one snapshot add up to its weight, or count once.
enum class Repeats { add, once };

/// Keeps the first contact of each link in each snapshot, and subtracts the others from `contacts`, the
/// counts of this rank's nodes. `blocks` must come from `distribute_contacts`, and have no weights. It is
/// collective only so that a signal stops all ranks together.
void drop_repeats(const parallel::Comm& comm, bool directed, ContactBlocks& blocks,
                  Buffer<std::uint32_t>& contacts);

}  // namespace temporank::network
