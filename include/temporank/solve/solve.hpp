// Computes the stationary density v(1) by the chosen solver, with an estimate or a proof of its error.
//
// This is the entry to the folder; docs/method.md describes the methods. In this map, each file calls those
// that are indented under it.
//
//   solve                     checks the options, and arranges the proof of `--certify`
//     paper_rule              the published power method, for `--stop paper`
//     components              gives each component to the direct solver or to iteration
//       direct                gathers each small component on one rank
//         gth                 eliminates it there, without subtraction
//       iterate               drains the transient nodes, if there can be any
//         classes             finds the closed classes
//         irreducible         solves sets of nodes that have one stationary density each
//           trap_set          chooses the traps and roots, and builds the reduced chain with traps/
//           stationary        iterates to a small 1-norm error, which it measures by the probe
//           relative          refines that until every entry has a small relative error
//           certificate       proves bounds on the error
//           excursions        combines the solutions for the roots
//
// Every linear system in iterate, stationary, relative and certificate is solved by these:
//
//   refinement                repeats stages of one method, and measures the true residual after each
//     equation                I - R as a PETSc shell matrix, with a right-hand side and a norm
//     gmres                   the usual method
//       preconditioner        a diagonal scaling, and the Laplacian of the flows
//     power, slepc            the methods for comparison, declared in methods.hpp
//       eigen                 SLEPc's Krylov-Schur method, for slepc
//
// Three files serve the rest: domain says which nodes are solved for and what mass they hold, budget counts
// the cycles, and checkpoint holds the state that a later run resumes from. The second entry to the folder is
// gap, which finds the second eigenvalue of P with eigen.
#pragma once

#include "temporank/solve/direct.hpp"
#include "temporank/solve/iterate.hpp"

namespace temporank::solve {

/// What the user asks of the solver.
struct SolveOptions {
  Solver solver = Solver::automatic;
  double tolerance = 1e-8;  // of the 1-norm error
  std::int64_t max_cycles = 100'000;
  bool paper_rule = false;  // whether to return what the paper's power method and stopping rule give
  bool certify = false;     // whether only a proved bound within the tolerance counts as converged
  /// The largest component that `auto` may give to the direct solver. Tests lower it.
  std::int64_t direct_nodes = max_direct_nodes;
};

/// Maps the names that `--solver` takes to the solvers.
const std::map<std::string, Solver>& solver_names();

/// The density v(1) on this rank's nodes, and an account of the solve that is the same on all ranks.
struct Solution {
  Buffer<double> v1;
  Buffer<double> in_strength_v1;  // one cycle from the uniform density
  std::string solver;             // what ran, such as "gmres+direct"
  bool converged = false;
  std::int64_t cycles = 0;
  double error_estimate = 0;
  bool error_proved = false;   // whether `error_estimate` is a proved bound, rounding included
  std::string failure_reason;  // if not converged: why, and what to change
  History history;
};

/// Refuses a solver that cannot take the network. Not collective, but all ranks throw together.
void require_solvable(const network::Network& network, walk::Dangling dangling, const SolveOptions& options);

/// Solves for v(1), starting from the state in `checkpoint`, and saves the checkpoint at the end. If the
/// tolerance is missed it does not throw, but returns its best answer with a `failure_reason`. Collective.
Solution solve(const walk::Walk& walk, const SolveOptions& options, Checkpoint& checkpoint,
               runtime::Report& report);

}  // namespace temporank::solve
