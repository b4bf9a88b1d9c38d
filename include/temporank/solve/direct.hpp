// The direct solver: whole components, shared out among the ranks.
#pragma once

#include "temporank/parallel/groups.hpp"
#include "temporank/solve/checkpoint.hpp"

namespace temporank::solve {

/// The largest component that it takes: its matrix has 288 MB, or twice that after underflow.
constexpr std::int64_t max_direct_nodes = 6000;

/// Sets `v1` on the `chosen` groups of `components`, and returns an estimate of the error there. Collective.
double solve_directly(const walk::Walk& walk, const parallel::Groups& components,
                      const std::vector<bool>& chosen, std::span<double> v1, Checkpoint& checkpoint,
                      runtime::Report& report);

}  // namespace temporank::solve
