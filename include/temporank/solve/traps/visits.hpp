// Expected visits in a small absorbing Markov chain, by the elimination of Grassmann, Taksar and Heyman.
//
// States are eliminated from the last to the second. A pivot is the sum of the probabilities to leave its
// state, never 1 less the probability to stay, so nothing is subtracted and every result has a small relative
// error however rare absorption is. It costs at most n^3 / 3 multiplications for n states.
#pragma once

#include <optional>
#include <vector>

#include "temporank/linalg/extended.hpp"

namespace temporank::solve {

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
