// One small component, solved on one rank by the elimination of Grassmann, Taksar and Heyman. It never
// subtracts, so it is accurate however rarely walkers leave a trap.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "temporank/base/buffer.hpp"

namespace temporank::solve {

struct Chain {
  struct Arc {
    std::int64_t snapshot;
    std::uint32_t source;
    std::uint32_t target;
    double weight;
    double strength;  // of the source
  };
  std::size_t nodes = 0;
  double q = 0.5;
  std::vector<Arc> arcs;       // by snapshot, then by source
  double kept = 1;             // the share that does not teleport in a cycle
  std::vector<double> inflow;  // where the rest is after it; empty without teleportation
};

/// Is told the share of an elimination that is done, and answers whether to go on.
using ProgressCallback = std::function<bool(double)>;

/// Fills `density` with the long-run density from a uniform start, which sums to 1, and returns an estimate
/// of its rounding error. Costs nodes x arcs + nodes^3 / 3 multiplications and nodes^2 numbers, and some
/// twenty times the time if underflow would matter in doubles. If `go_on` refuses, `density` means nothing.
double solve_chain(const Chain& chain, std::span<double> density, const ProgressCallback& go_on);

}  // namespace temporank::solve
