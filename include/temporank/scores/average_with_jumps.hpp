// The statistics of average.hpp, for a walk whose dangling nodes jump.
//
// In row k from 1 on, node i has the density J(k) u_i, where J(k) is the mass that has just jumped, unless it
// had a contact in the snapshot before. So the statistics are those of the one series J, scaled by u_i, with
// a correction for each change by a contact and for row 0. Each function costs one pass, and is collective.
#pragma once

#include "temporank/scores/average.hpp"

namespace temporank::scores {

Average average_with_jumps(const walk::Walk& walk, std::span<const double> v1);
Fluctuation fluctuation_with_jumps(const walk::Walk& walk, std::span<const double> v1,
                                   std::span<const double> temporank);

}  // namespace temporank::scores
