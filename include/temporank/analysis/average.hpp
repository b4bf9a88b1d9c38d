// Statistics of each node's density over the cycle, in one pass each and without r x N storage. Collective.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::analysis {

struct Average {
  Buffer<double> temporank;
  double residual = 0;  // the 1-norm of v(1) P - v(1), which the pass shows for free
};

Average cycle_average(const walk::Walk& walk, std::span<const double> v1);

struct Fluctuation {
  Buffer<double> deviation;  // the standard deviation over t
  Buffer<double> peak;
  Buffer<std::int64_t> peak_snapshot;  // the first row, from 0, that has the peak
};

Fluctuation cycle_fluctuation(const walk::Walk& walk, std::span<const double> v1,
                              std::span<const double> temporank);

}  // namespace temporank::analysis
