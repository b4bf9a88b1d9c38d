// The limit on the nodes of one rank. An index must fit in an id beside the rank, and in a 32-bit integer.
#include "temporank/input/contacts/node_map.hpp"

#include <algorithm>
#include <limits>

namespace temporank::input {

void NodeMap::require_room(std::size_t count) const {
  const std::size_t most = std::min<std::size_t>(std::numeric_limits<NodeId>::max() >> _rank_bits, INT32_MAX);
  if (_comm.any(count >= most)) {
    reject_together("too many nodes: use more ranks, and past 2e9 nodes a build with 64-bit PETSc indices");
  }
}

}  // namespace temporank::input
