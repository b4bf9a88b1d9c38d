// Measures how fast the walk forgets its start: how soon the density from a uniform start meets the
// stationary density v(t).
//
// The walk is linear, so it is enough to take the difference of the two densities through the snapshots,
// which costs one pass for each cycle. The 1-norm of the difference is updated from the entries that each
// contact changes, so that a point of the curve needs no sweep over the nodes.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::scores {

/// The distance between the two densities as a function of time. It is the same on all ranks.
struct Meeting {
  std::vector<double> snapshot;  // the number of snapshots since the start, which may exceed r
  std::vector<double> distance;  // the 1-norm of the difference after that many

  /// Returns the first entry of `snapshot` at which the distance is at most `share` times the initial
  /// distance, or NaN if there is none.
  double time_to(double share) const;
};

/// Records up to 1000 points in each cycle. It stops after the cycle in which the distance falls to a
/// hundredth of its initial value, or after 20 cycles. Collective.
Meeting meet_from_uniform(const walk::Walk& walk, std::span<const double> v1);

}  // namespace temporank::scores
