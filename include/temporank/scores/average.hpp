// Statistics of each node's density v_i(t) over the cycle: the mean, which is TempoRank, the standard
// deviation and the peak.
//
// Each function costs one pass from v(1), which adds all the snapshots between two contacts of a node to its
// sums at once (walk/stretches.hpp). Vectors hold a value for each node of this rank.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::scores {

/// The mean of v(1), ..., v(r), and the residual of v(1), which the same pass gives at no extra cost.
struct Average {
  Buffer<double> temporank;
  /// The part of TempoRank that a node earns before its first contact and after its last. It serves a warning
  /// only, so single precision will do.
  Buffer<float> absent;
  double residual = 0;        // the 1-norm of v(1) P - v(1), or 0 if time does not repeat
  Buffer<double> final = {};  // v(r + 1), only if time does not repeat
};

/// Computes TempoRank from the stationary density `v1`. Collective.
Average cycle_average(const walk::Walk& walk, std::span<const double> v1);

/// Sums each node's density over the snapshots outside the network's long pauses. It leaves out the drift
/// that teleportation gives a density between two contacts, and needs a rule that `keeps_walkers`.
/// Collective.
Buffer<double> sum_outside_pauses(const walk::Walk& walk, std::span<const double> v1);

/// How each node's density varies over the cycle.
struct Fluctuation {
  Buffer<double> deviation;            // the standard deviation over t
  Buffer<double> peak;                 // the highest density
  Buffer<std::int64_t> peak_snapshot;  // the first snapshot, from 0, that starts with the peak
};

/// Computes the fluctuation around the mean `temporank`, which comes from `cycle_average`. Collective.
Fluctuation cycle_fluctuation(const walk::Walk& walk, std::span<const double> v1,
                              std::span<const double> temporank);

}  // namespace temporank::scores
