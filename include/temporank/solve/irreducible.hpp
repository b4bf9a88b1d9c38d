// Solves the groups of a domain, each of which has one stationary density, to a stated error.
//
// On most networks, `StationarySolver` alone does that, by GMRES. `auto` has two more means, for the two ways
// in which a walk can be slow.
//
// Traps are eliminated by `TrapSet`, at the start if the structure shows them, and otherwise when a slow mode
// leads to them. The reduced chain's density then needs a small relative error in each entry, which
// `RelativeSolver` gives it, before the time that walkers spend in the traps is put back.
//
// If walkers spread slowly, `Aggregation` takes over from GMRES, on the same chain and from the same density.
// Should that fail too, GMRES comes back with aggregation as its preconditioner, and with a thorough search.
// Only then can traps get roots, each of which needs a solve of its own. The other solvers use GMRES in this
// last form for their probe. A proof, if one is asked for, starts from the relative refinement.
#pragma once

#include "temporank/solve/budget.hpp"
#include "temporank/solve/domain.hpp"

namespace temporank::solve {

/// The choices of `--solver`.
enum class Solver { automatic, power, slepc, gmres, direct };

/// The error that is reported when nothing is known. No two densities are further apart in the 1-norm.
constexpr double unknown_error = 2;

/// The probability with which the probe may miss a slow mode, unless a solve says otherwise.
constexpr double usual_risk = 1e-6;

/// What an iterative solve is asked for.
struct IterationOptions {
  Solver solver = Solver::automatic;  // any but `direct`
  double tolerance = 1e-8;            // of the 1-norm error
  bool prove = false;                 // whether to prove the error; only without teleportation
  double risk = usual_risk;           // that the probe of GMRES misses a slow mode
};

/// The 1-norm error of a solve. The solve has succeeded if `failure_reason` is empty.
struct ErrorEstimate {
  double error = 0;
  std::string failure_reason;  // why the error is above the tolerance, and what to change
  bool proved = false;         // whether `error` is a proved bound
  bool rounding = false;       // whether rounding is the reason
};

/// Sets `v1`, and returns its error. It iterates in place on `guess`, which must be normalised to the domain,
/// and from which a later run can resume. With traps, `guess` ends as a density of the reduced chain, not of
/// P. Collective.
ErrorEstimate solve_irreducible(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                                CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1);

/// Decides when GMRES gives way to aggregation. Where walkers spread slowly, GMRES gets ever slower. If it
/// keeps its rate, the walk rather turns in long circles, at which aggregation is no better.
class Trial {
 public:
  /// Is called after a stage, with the cycles that GMRES would still need at that stage's rate.
  bool has_failed(const CycleBudget& budget, double cycles_expected);

 private:
  bool _started = false;
  double _least_total = INFINITY;  // of the cycles spent and expected
};

// These are the reasons for failure that several solvers give.
inline const std::string out_of_cycles = "the cycles ran out; raise " + option("max-cycles");
inline const std::string out_of_memory =
    "the walk mixes slowly, and the method for that does not fit in memory; use more hosts";
/// The failure to get below `error` for the sake of rounding.
ErrorEstimate rounding_limit(double error, bool proved = false);

/// Returns a reason for failure which says that the walk barely mixes, names the nodes where `slow_modes` has
/// the largest magnitude, and gives remedies. Collective.
std::string mixing_advice(const walk::Walk& walk, Solver solver, std::span<const double> slow_modes);

}  // namespace temporank::solve
