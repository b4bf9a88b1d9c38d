// Iterates to a tolerance, and checks that a small residual means a small error.
//
// The error is the residual times a condition number, which is about the most cycles that a walker needs to
// forget its start. A trap makes that huge, and hides from the residual. So a second equation is solved, the
// probe, whose source is random: every slow mode and every trap gets a share of it, and the probe converges
// only once all of them are resolved. The size of its solution then measures the condition.
#pragma once

#include "temporank/solve/refinement.hpp"

namespace temporank {

enum class Solver { automatic, power, slepc, gmres, direct };

/// No two densities are further apart.
constexpr double unknown_error = 2;

struct Verdict {
  double error = 0;
  std::string trouble;  // why the error is above the tolerance, and what to change
};

/// Solves the components in `domain`, starting from `v1`, which is normalised to it. Collective.
Verdict iterate(const Walk& walk, const Domain& domain, Solver solver, double tolerance, Meter& meter,
                Buffer<double>& v1);

}  // namespace temporank
