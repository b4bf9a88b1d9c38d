// Gives each component of the network to the direct solver or to iteration.
//
// A component of n nodes keeps the mass n / N, or its share of u if walkers teleport, so the components can
// be solved apart, and their errors add up. A solver that the user names takes all of them. `auto` compares
// the costs, in three parts:
//
// 1. The direct solver takes the components that are cheap for it.
// 2. All others are iterated on together, in the same passes.
// 3. If some of those are small enough for the direct solver, the iteration gets only about as long as
//    eliminating them would take. If it fails in that time they are eliminated, and the iteration goes on
//    with the rest.
//
// If dangling nodes jump, the whole network counts as one component.
#pragma once

#include "temporank/solve/solve.hpp"

namespace temporank::solve {

/// Sets `v1` on all nodes, and returns its 1-norm error. Iteration starts from the density in the checkpoint,
/// or from `first_guess` if there is none. Collective.
ErrorEstimate solve_components(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                               const Buffer<double>& first_guess, Buffer<double>& v1);

}  // namespace temporank::solve
