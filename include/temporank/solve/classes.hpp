// Finds the closed classes of P: the smallest sets of nodes that walkers never leave from one cycle to the
// next. Each has one stationary density. A node in no closed class is transient, and ends up without walkers.
//
// P is not formed. Instead, node numbers are spread along its nonzero entries by passes that take a maximum
// where an ordinary pass takes a sum. The result is therefore exact, however small those entries are. There
// are three such spreads, each of which takes about as many cycles as the diameter of the graph of P.
#pragma once

#include "temporank/solve/budget.hpp"

namespace temporank::solve {

/// Whether the closed classes may differ from the components. That can happen only without teleportation, and
/// only at q = 0, on a directed network, or if dangling nodes jump.
inline bool may_be_reducible(const walk::Walk& walk) {
  return walk.contraction() == 0 && (walk.q() == 0 || walk.network().directed || !walk.rule().follows_links);
}

/// Stands for the class of a transient node.
constexpr std::int64_t no_class = -1;

/// Returns the class of each of this rank's nodes, or `no_class`. A class is named by the highest global
/// number among its nodes. The result is empty if the cycles run out. Collective.
std::optional<Buffer<std::int64_t>> closed_classes(const walk::Walk& walk, CycleBudget& budget);

}  // namespace temporank::solve
