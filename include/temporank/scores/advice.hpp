// Warns of settings and scores that are likely to mislead, and says what helps.
//
// Most of the work is to detect when heavy links make the walk nearly deterministic. A link of weight w in a
// snapshot gives both its nodes a strength of at least w, so a walker stays at either with a probability of
// at most q^w. If q^w is below 1e-6, the two nodes swap their walkers almost surely, and two such swaps in a
// cycle make a trap. A hub with many light links has a high strength too, but it spreads its walkers, so only
// the weights of single links count here.
//
// All figures come from `Network::link_sample`, which holds all contacts of a sample of the links. Judging a
// window therefore costs one scan of that sample, and the network is not built again.
#pragma once

#include "temporank/scores/ranking.hpp"

namespace temporank::scores {

/// Returns a warning that lists settings which avoid it if over one link in a thousand swaps its walkers
/// almost surely, and an empty text otherwise. Collective.
std::string determinism_warning(const network::Network& network, double q);

/// Warns, before the solve, if the walk may not mix or is nearly deterministic. Collective.
void warn_of_settings(const walk::Walk& walk, runtime::Report& report);

/// Warns if the scores are nearly uniform, or are decided by long pauses, by nodes that come and go, by traps
/// or by sinks. Collective.
void warn_of_scores(const Problem& problem, const Ranking& ranking);

}  // namespace temporank::scores
