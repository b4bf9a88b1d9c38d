// Cycles of eight densities at once, each from its own start time.
#pragma once

#include "temporank/linalg/pack.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::walk {

using Lanes = linalg::Pack<double, 8>;

using LaneStarts = std::array<std::int64_t, Lanes::count>;

/// Takes lane k of x through one whole cycle that starts with snapshot `starts[k]`, without teleportation.
/// Costs about one pass if the starts are close. Collective.
void cycle_lanes(const Walk& walk, const LaneStarts& starts, std::span<Lanes> x);

}  // namespace temporank::walk
