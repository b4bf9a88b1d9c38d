// Computes the stationary density v(1) by the chosen solver, with an estimate or a proof of its error.
//
// This is the entry to the folder; docs/method.md describes the methods. Each part below uses only those that
// come after it.
//
//   solve              gives each component to the direct solver or to iteration, and arranges proofs
//   gap                the second entry, which finds the second eigenvalue of P
//   iterate            finds the closed classes, and drains the transient nodes, if there can be any
//   irreducible        solves sets of nodes that have one stationary density each
//   aggregation/       solves a chain on which walkers spread slowly
//     aggregation        iterates on the logarithm of the density, with a probe of its own
//     hierarchy          balances the flows of a cycle on ever larger aggregates of nodes
//     sparse_gth         eliminates the smallest chain of aggregates
//   accuracy/          solves one chain to a known error
//     certificate        proves bounds on the error
//     relative           refines a density until every entry has a small relative error
//     stationary         iterates to a small 1-norm error, which it measures by the probe
//   traps/             makes a chain that mixes where P does not
//     trap_set           chooses the traps and roots
//     reduced_chain      applies the cycle without them
//     search             finds the trap around a node, and the way out of it
//     state_graph        the cycle unrolled in time, in which it searches
//   krylov/            solves linear systems with I - R
//     eigen              SLEPc and the power method, for comparison
//     gmres              the usual method
//     preconditioner     a diagonal scaling, and the slow nodes
//     refinement         repeats stages of one method, and measures the true residual after each
//   direct/            solves small chains on one rank
//     direct             gathers each small component
//     gth                eliminates without subtraction
//   domain             says which nodes are solved for, and what mass they hold
//   budget             counts the cycles
//   checkpoint         holds the state that a later run resumes from
#pragma once

#include "temporank/solve/direct/direct.hpp"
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
  double risk = usual_risk;  // see `IterationOptions`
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
/// tolerance is missed it does not throw, but returns its best answer with a `failure_reason`. If the walk
/// has a start, that is the answer. Collective.
Solution solve(const walk::Walk& walk, const SolveOptions& options, Checkpoint& checkpoint,
               runtime::Report& report);

/// Solves a shuffle or a resample of a walk whose v(1) is `observed`, starting from that. The error need only
/// be far below the differences between such walks. So it may be a thousandth of what one cycle changes in
/// `observed`, up to 10,000 times the tolerance, and the probe may miss a slow mode once in a thousand
/// solves. `in_strength_v1` stays empty. `options` must ask for neither a proof nor the paper's rule.
/// Collective.
Solution solve_roughly(const walk::Walk& walk, SolveOptions options, std::span<const double> observed,
                       runtime::Report& report);

}  // namespace temporank::solve
