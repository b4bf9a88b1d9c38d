// Puts a stationary density together from the excursions between roots.
//
// Excursion k of a group starts at its k-th root and ends at the next root that the walker meets. Where the
// excursions end is a Markov chain on the roots alone, which `expected_visits` solves without subtraction.
// The stationary density is the sum of the excursions, each weighted by the visits to its root.
#pragma once

#include "temporank/solve/traps/reduced_chain.hpp"

namespace temporank::solve {

/// For each group that has roots, the list of their global numbers.
using Roots = std::vector<std::vector<std::int64_t>>;

/// The number of solves that the roots need. All groups are solved together, so it is the most roots in any
/// group, and 1 if there are none.
std::size_t count_excursions(const Roots& roots);

/// Returns the redirections that send the walkers on all roots of a group to its k-th root. The stationary
/// density of the chain is then excursion k. A group that has no k-th root repeats its first excursion.
std::vector<Redirection> redirections_for(const Roots& roots, std::size_t k);

/// Combines the densities of all excursions into the stationary density of `chain`, which is not normalised.
/// It clears the redirections of `chain`. If there are roots, it costs a pass in extended precision for each
/// excursion. The result is empty if an excursion is too inaccurate to use. Collective.
std::optional<Buffer<linalg::Extended>> combine_excursions(ReducedChain& chain,
                                                           const parallel::Groups& groups, const Roots& roots,
                                                           std::vector<Buffer<linalg::Extended>> excursions);

}  // namespace temporank::solve
