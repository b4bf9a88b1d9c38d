// The elimination works in place on the matrix of moves, and skips its zeros.
#include "temporank/solve/traps/visits.hpp"

namespace temporank::solve {

std::optional<std::vector<linalg::Extended>> expected_visits(AbsorbingChain chain) {
  const std::size_t n = chain.size();
  std::vector<linalg::Extended> pivots(n);
  // Eliminating state k replaces each move into it by the moves out of it, to earlier states or to
  // absorption.
  for (std::size_t k = n; k-- > 0;) {
    pivots[k] = chain.absorbed[k];
    for (std::size_t j = 0; j < k; ++j) pivots[k] += chain.move(k, j);
    if (pivots[k].is_zero()) return {};
    for (std::size_t i = 0; i < k; ++i) {
      if (chain.move(i, k).is_zero()) continue;
      const linalg::Extended factor = chain.move(i, k) / pivots[k];
      chain.absorbed[i] += factor * chain.absorbed[k];
      for (std::size_t j = 0; j < k; ++j) {
        if (!chain.move(k, j).is_zero()) chain.move(i, j) += factor * chain.move(k, j);
      }
    }
  }
  // The visits to a state are the arrivals from earlier states, divided by the probability to leave it.
  std::vector<linalg::Extended> visits(n);
  for (std::size_t k = 0; k < n; ++k) {
    linalg::Extended arrivals(k == 0 ? 1 : 0);
    for (std::size_t i = 0; i < k; ++i) arrivals += visits[i] * chain.move(i, k);
    visits[k] = arrivals / pivots[k];
  }
  return visits;
}

}  // namespace temporank::solve
