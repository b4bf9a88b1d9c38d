// The method of Rocha and Masuda's paper, for `--stop paper`: the plain power method from the uniform
// density, until one cycle changes the density by less than 1e-6 in the root mean square.
//
// The entries of a density shrink like 1 / N, so that rule loosens as N grows, and it says nothing of the
// error. The error is therefore measured against an accurate solution.
#pragma once

#include "temporank/solve/solve.hpp"

namespace temporank::solve {

/// Replaces the accurate answer in `solution` by that of the paper's method, which may take `max_cycles`
/// cycles of its own. The result counts as converged if the rule was met. Its error estimate is its distance
/// from the accurate answer, plus the error of that answer. Collective.
void apply_paper_rule(const walk::Walk& walk, std::int64_t max_cycles, Checkpoint& checkpoint,
                      runtime::Report& report, Solution& solution);

}  // namespace temporank::solve
