// `--repeats once`: a link counts once in a snapshot, however often its nodes meet there.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

enum class Repeats { add, once };

/// Keeps the first contact of each link in each snapshot, and takes the others off `contacts`, the counts of
/// this rank's nodes. `blocks` are delivered and have no weights. The two ranks of a link see its contacts in
/// the same order, so they keep the same one without a message. It needs up to 64 bytes for each contact of
/// this rank's largest snapshot. Collective only in that a signal stops all ranks.
void drop_repeats(const parallel::Comm& comm, bool directed, ContactBlocks& blocks,
                  Buffer<std::uint32_t>& contacts);

}  // namespace temporank::network
