// Takes contacts to the owners of their nodes.
#pragma once

#include "temporank/network/contact_block.hpp"

namespace temporank::network {

/// From slabs in order of time, the contacts that touch this rank's nodes, still in that order. A contact
/// between two ranks goes to both, and both see such contacts in the same order. Collective.
ContactBlocks distribute_contacts(const parallel::Comm& comm, ContactBlocks blocks);

}  // namespace temporank::network
