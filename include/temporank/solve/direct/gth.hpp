// Solves small Markov chains on one rank, by the elimination of Grassmann, Taksar and Heyman (GTH).
//
// The states of a dense matrix are eliminated one by one, as in Gaussian elimination. Each pivot is the sum
// of the probabilities to leave its state, never 1 less the probability to stay. Nothing is subtracted, so
// every entry of the result has a small relative error, however rarely walkers leave a trap. For n states it
// costs n^3 / 3 multiplications, and memory for n^2 numbers.
//
// `solve_chain` finds the density on a whole component, which may have several closed classes and transient
// nodes. Forming its P costs nodes x arcs multiplications more. It works in doubles first. If underflow may
// have mattered, it starts again in numbers with a wider exponent, which takes some twenty times as long.
// `expected_visits` is for the much smaller chains within a trap, and gives error bounds.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "temporank/base/buffer.hpp"
#include "temporank/linalg/extended.hpp"
#include "temporank/walk/transitions.hpp"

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
  walk::Sojourn sojourn = {};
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

/// A Markov chain that loses walkers, held as a dense matrix on one rank.
struct AbsorbingChain {
  explicit AbsorbingChain(std::size_t states) : moves(states * states), absorbed(states) {}
  std::size_t size() const { return absorbed.size(); }
  /// The probability to go from one state to another. The diagonal is never read.
  linalg::Extended& move(std::size_t from, std::size_t to) { return moves[from * size() + to]; }

  std::vector<linalg::Extended> moves;
  std::vector<linalg::Extended> absorbed;  // the probability of absorption, by state
};

/// Returns the expected number of visits to each state by a walker that starts in state 0. The result is
/// empty if some state never leads to absorption.
std::optional<std::vector<linalg::Extended>> expected_visits(AbsorbingChain chain);

}  // namespace temporank::solve
