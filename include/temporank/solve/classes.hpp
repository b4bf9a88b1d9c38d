// Closed classes: the smallest sets of nodes that walkers never leave from one cycle to the next.
#pragma once

#include "temporank/solve/budget.hpp"

namespace temporank::solve {

/// Whether the classes may be other than the components: without teleportation, at q = 0 or if directed.
inline bool may_be_reducible(const walk::Walk& walk) {
  return walk.teleport() == 0 && (walk.q() == 0 || walk.network().directed);
}

constexpr std::int64_t no_class = -1;

/// Each node's class, named by the number of one of its nodes, or `no_class` if transient. Exact: it follows
/// which entries of P are not 0, in about three times the diameter's cycles. Empty if those run out.
/// Collective.
std::optional<Buffer<std::int64_t>> closed_classes(const walk::Walk& walk, CycleBudget& budget);

}  // namespace temporank::solve
