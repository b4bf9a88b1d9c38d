// The direct solver, for components that are small enough to hold as dense matrices.
//
// Each component is gathered on one rank, with all of its arcs, and is solved there by the elimination in
// gth.hpp. Its density then goes back to the ranks that own its nodes. Different components go to different
// ranks, but one component is never shared, so a single large one gains nothing from more ranks.
//
// If there are many arcs, the components are taken in up to 16 parts, one after another. Each part costs a
// pass to collect its arcs. That bounds the memory when most of the network consists of small components.
#pragma once

#include "temporank/parallel/groups.hpp"
#include "temporank/solve/checkpoint.hpp"

namespace temporank::solve {

/// The largest component that the direct solver takes. Its matrix needs 288 MB, or twice that if doubles
/// underflow.
constexpr std::int64_t max_direct_nodes = 6000;

/// The number of nodes in the largest set that walkers can move within.
inline std::int64_t largest_component(const network::Network& network, const walk::RuleProperties& rule) {
  return rule.follows_links ? network.nodes.largest_component : network.nodes.total;
}

/// Sets `v1` on the `chosen` groups of `components`, and returns an estimate of the 1-norm error there. After
/// a signal it saves the checkpoint and throws; the eliminations themselves are not saved. Collective.
double solve_directly(const walk::Walk& walk, const parallel::Groups& components,
                      std::span<const double> masses, const std::vector<bool>& chosen, std::span<double> v1,
                      Checkpoint& checkpoint, runtime::Report& report);

}  // namespace temporank::solve
