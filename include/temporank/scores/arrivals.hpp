// Arrivals: each node's share of all moves along links in a stationary cycle.
//
// It is the sum, over the snapshots t and the other nodes i, of v_i(t) w_ij (1 - q^s_i) / s_i, scaled to a
// sum of 1. It measures being reached, whatever a node does next, so a sink gains nothing by keeping its
// walkers. Teleports and jumps are not moves along links. Each step is applied a second time, with the
// probabilities to stay set to 0, which yields the arrivals without a subtraction. It costs two passes.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::scores {

struct Arrivals {
  Buffer<double> shares;  // all 0 if no walker moves
  double moves = 0;       // the mean number of moves along links that a walker makes in a cycle
};

/// Collective.
Arrivals cycle_arrivals(const walk::Walk& walk, std::span<const double> v1);

}  // namespace temporank::scores
