// Takes contacts to the owners of their nodes.
#pragma once

#include "temporank/network/slab.hpp"

namespace temporank {

/// From slabs in order of time, the contacts that touch this rank's nodes, still in that order. A contact
/// between two ranks goes to both, and both see such contacts in the same order. Collective.
Slabs deliver(const Comm& comm, Slabs slabs);

}  // namespace temporank
