// Detects when heavy links make the walk nearly deterministic, and computes settings that avoid it.
//
// A link of weight w in a snapshot gives both its nodes a strength of at least w, so a walker stays at either
// with a probability of at most q^w. If q^w is below 1e-6, the two nodes swap their walkers almost surely,
// and two such swaps in a cycle make a trap. A hub with many light links has a high strength too, but it
// spreads its walkers, so only the weights of single links count here.
//
// All figures come from `Network::link_sample`, which holds all contacts of a sample of the links. Judging a
// window therefore costs one scan of that sample, and the network is not built again.
#pragma once

#include "temporank/network/network.hpp"

namespace temporank::scores {

/// Returns command-line options, best first, each of which alone keeps q^w away from 0. The list is empty if
/// q^w is far enough from 0 already, or if q is 0. Collective.
std::vector<std::string> suitable_settings(const network::Network& network, double q);

/// Joins the settings into a text such as "a, b or c".
std::string one_of(const std::vector<std::string>& settings);

/// Returns a warning that lists the suitable settings if over one link in a thousand swaps its walkers almost
/// surely, and an empty text otherwise. Collective.
std::string determinism_warning(const network::Network& network, double q);

}  // namespace temporank::scores
