// Solves components by iteration, whether or not each has a single stationary density.
//
// A closed class is a smallest set of nodes that walkers never leave from one cycle to the next, and has one
// stationary density. A node in no closed class is transient, and ends up without walkers. Without
// teleportation, a component may hold several classes and transient nodes, and the answer is then the
// long-run mean from a uniform start. This finds the classes, drains the transient nodes to learn the mass
// that ends in each class, and solves the classes with `solve_irreducible`. Any other walk goes to
// `solve_irreducible` at once.
#pragma once

#include "temporank/solve/irreducible.hpp"

namespace temporank::solve {

/// Solves the components in `domain`. The arguments are those of `solve_irreducible`. Collective.
ErrorEstimate iterate(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                      CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1);

}  // namespace temporank::solve
