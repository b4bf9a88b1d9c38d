// Solves one small component on one rank, by the elimination of Grassmann, Taksar and Heyman (GTH).
//
// P is formed as a dense matrix, and its nodes are eliminated one by one, as in Gaussian elimination. Each
// pivot is the sum of the probabilities to leave its node, never 1 less the probability to stay. Nothing is
// subtracted, so every entry of the result has a small relative error, however rarely walkers leave a trap.
// The component may have several closed classes and transient nodes.
//
// It costs nodes x arcs multiplications to form P, nodes^3 / 3 to eliminate, and memory for nodes^2 numbers.
// It works in doubles first. If underflow may have mattered, it starts again in numbers with a wider
// exponent, which takes some twenty times as long.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "temporank/base/buffer.hpp"

namespace temporank::solve {

/// The walk on one component, whose nodes are numbered from 0.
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
  std::vector<Arc> arcs = {};       // sorted by snapshot, then by source
  double kept = 1;                  // the share that does not teleport in a cycle
  std::vector<double> inflow = {};  // where the others end the cycle

  /// If dangling nodes jump, these describe the jumps and the teleportation, and the two above are not used.
  struct Jumps {
    double teleport;
    std::int64_t snapshots;
    std::vector<double> weights;  // of u, as `walk::TeleportTarget::weight` gives them
  };
  std::optional<Jumps> jumps = {};
};

/// Is called with the share of the work that is done, and returns whether to go on.
using ProgressCallback = std::function<bool(double)>;

/// Fills `density` with the long-run density from a uniform start, which sums to 1, and returns an estimate
/// of its rounding error. If `go_on` returns false, the work is abandoned and `density` means nothing. Not
/// collective.
double solve_chain(const Chain& chain, std::span<double> density, const ProgressCallback& go_on);

}  // namespace temporank::solve
