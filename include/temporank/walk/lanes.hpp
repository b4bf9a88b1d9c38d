// Takes eight densities through a cycle at once, each from its own start time.
//
// The eight values of a node, its lanes, lie side by side in 64 bytes, so one traversal of the steps and one
// random access a node serve them all. A cycle that starts with snapshot s applies the snapshots from s to
// the last, and then those before s. The lanes therefore make two laps together: one from the earliest start
// to the end, and one from the beginning to the latest start. In each lap a lane skips the snapshots that
// belong to its other lap.
#pragma once

#include "temporank/linalg/pack.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::walk {

/// One node's values in the eight densities.
using Lanes = linalg::Pack<double, 8>;

/// The snapshot with which each lane starts.
using LaneStarts = std::array<std::int64_t, Lanes::count>;

/// Takes lane k of x through one whole cycle that starts with snapshot `starts[k]`, without teleportation. It
/// costs about one pass if the starts are close together. Collective.
void cycle_lanes(const Walk& walk, const LaneStarts& starts, std::span<Lanes> x);

}  // namespace temporank::walk
