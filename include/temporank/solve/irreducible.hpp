// Solves the groups of a domain, each of which has one stationary density, to a stated error.
//
// On most networks one run of `StationarySolver` does it all. If there are traps, `auto` eliminates them,
// solves the reduced chain, refines that to a small relative error, and expands it into v(1). It starts again
// whenever a slow mode leads it to more traps. A proof, if one is asked for, also starts from the relative
// refinement.
#pragma once

#include "temporank/solve/budget.hpp"
#include "temporank/solve/domain.hpp"

namespace temporank::solve {

enum class Solver { automatic, power, slepc, gmres, direct };

/// No two densities are further apart.
constexpr double unknown_error = 2;

struct IterationOptions {
  Solver solver = Solver::automatic;  // not `direct`
  double tolerance = 1e-8;
  bool prove = false;  // only without teleportation
};

struct ErrorEstimate {
  double error = 0;
  std::string failure_reason;  // why the error is above the tolerance, and what to change
  bool proved = false;
};

/// Sets `v1`. It iterates on `guess`, which is normalised to the domain, and which it leaves fit to resume
/// from. Collective.
ErrorEstimate solve_irreducible(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                                CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1);

constexpr const char* out_of_cycles = "the cycles ran out; raise --max-cycles";
constexpr const char* rounding_limit =
    "rounding allows no better; raise --tol, or if the weights are huge, scale them down";

/// Says that walkers are trapped, names the nodes where `signs` is largest, and gives remedies. Collective.
std::string trap_advice(const walk::Walk& walk, Solver solver, std::span<const double> signs);

}  // namespace temporank::solve
