// How fast the density from a uniform start meets the stationary one.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::analysis {

struct Meeting {
  std::vector<double> snapshot;  // how many have passed; it goes beyond r
  std::vector<double> distance;  // the 1-norm between the two

  /// The first `snapshot` at which the distance is within `share` of the first; NaN if there is none.
  double time_to(double share) const;
};

/// Up to 1000 points in each cycle, until the distance has fallen to a hundredth, for at most 20 cycles.
/// Collective.
Meeting meet_from_uniform(const walk::Walk& walk, std::span<const double> v1);

}  // namespace temporank::analysis
