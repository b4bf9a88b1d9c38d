// Puts a stationary density together from the excursions between roots.
//
// Excursion k of a group starts at its k-th root and ends at the next root that the walker meets. Where the
// excursions end is a Markov chain on the roots alone, which `expected_visits` solves without subtraction.
// The stationary density is the sum of the excursions, each weighted by the visits to its root.
#pragma once

#include "temporank/traps/reduced_chain.hpp"

namespace temporank::solve {

/// For each group that has roots, their global numbers.
using Roots = std::vector<std::vector<std::int64_t>>;

/// The most roots in a group, but at least 1.
std::size_t count_excursions(const Roots& roots);

/// What makes excursion k the stationary density. A group that has no k-th root repeats its first excursion.
std::vector<traps::Redirection> redirections_for(const Roots& roots, std::size_t k);

/// The stationary density of `chain` without redirections, not normalised, from those of all excursions.
/// Costs a pass in extended precision for each, if there are roots. Empty if an excursion is too rough to
/// use. Collective.
std::optional<Buffer<linalg::Extended>> combine_excursions(traps::ReducedChain& chain,
                                                           const parallel::Groups& groups, const Roots& roots,
                                                           std::vector<Buffer<linalg::Extended>> excursions);

}  // namespace temporank::solve
