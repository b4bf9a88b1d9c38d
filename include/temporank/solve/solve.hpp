// The stationary density v(1), by the chosen solver, with an estimate of its error.
#pragma once

#include "temporank/solve/direct.hpp"
#include "temporank/solve/iterate.hpp"

namespace temporank::solve {

struct SolveOptions {
  Solver solver = Solver::automatic;
  double tolerance = 1e-8;  // of the 1-norm error
  std::int64_t max_cycles = 100'000;
  bool paper_rule = false;
  bool certify = false;  // only a proved bound within the tolerance counts as converged
  /// The largest component that `auto` may give to the direct solver. Tests lower it.
  std::int64_t direct_nodes = max_direct_nodes;
};

/// By the name on the command line.
const std::map<std::string, Solver>& solver_names();

struct Solution {
  Buffer<double> v1;
  Buffer<double> in_strength_v1;  // one cycle from the uniform density
  std::string solver;             // what ran, such as "gmres+direct"
  bool converged = false;
  std::int64_t cycles = 0;
  double error_estimate = 0;
  bool error_proved = false;   // whether that is a bound, rounding included
  std::string failure_reason;  // if not converged: why, and what to change
  History history;
};

/// Refuses a solver that cannot take the network. Not collective, but all ranks throw together.
void require_solvable(const network::Network& network, const SolveOptions& options);

/// Collective.
Solution solve(const walk::Walk& walk, const SolveOptions& options, Checkpoint& checkpoint,
               runtime::Report& report);

}  // namespace temporank::solve
