// Solves the groups of a domain, each of which has one stationary density, to a stated error.
//
// On most networks, `StationarySolver` alone does that. If there are traps, `auto` goes through these parts:
//
// 1. `TrapSet` finds the traps, and eliminates them from the chain.
// 2. `StationarySolver` solves the reduced chain to a small 1-norm error. If it meets a slow mode that leads
//    to more traps, the solve starts again with the new chain.
// 3. `RelativeSolver` refines that density until each entry has a small relative error.
// 4. The time that walkers spend in the traps is put back, which gives v(1).
//
// If there are roots, the second and third parts are done once for each, and the excursions are then
// combined. A proof, if one is asked for, also starts from the relative refinement.
#pragma once

#include "temporank/solve/budget.hpp"
#include "temporank/solve/domain.hpp"

namespace temporank::solve {

/// The choices of `--solver`.
enum class Solver { automatic, power, slepc, gmres, direct };

/// The error that is reported when nothing is known. No two densities are further apart in the 1-norm.
constexpr double unknown_error = 2;

/// What an iterative solve is asked for.
struct IterationOptions {
  Solver solver = Solver::automatic;  // any but `direct`
  double tolerance = 1e-8;            // of the 1-norm error
  bool prove = false;                 // whether to prove the error; only without teleportation
};

/// The 1-norm error of a solve. The solve has succeeded if `failure_reason` is empty.
struct ErrorEstimate {
  double error = 0;
  std::string failure_reason;  // why the error is above the tolerance, and what to change
  bool proved = false;         // whether `error` is a proved bound
};

/// Sets `v1`, and returns its error. It iterates in place on `guess`, which must be normalised to the domain,
/// and from which a later run can resume. With traps, `guess` ends as a density of the reduced chain, not of
/// P. Collective.
ErrorEstimate solve_irreducible(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                                CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1);

// These are the reasons for failure that several solvers give.
inline const std::string out_of_cycles = "the cycles ran out; raise " + option("max-cycles");
inline const std::string rounding_limit =
    "rounding allows no better; raise " + option("tol") + ", or if the weights are huge, scale them down";

/// Returns a reason for failure which says that walkers are trapped, names the nodes where `slow_modes` has
/// the largest magnitude, and gives remedies. Collective.
std::string trap_advice(const walk::Walk& walk, Solver solver, std::span<const double> slow_modes);

}  // namespace temporank::solve
