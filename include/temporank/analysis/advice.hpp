// Says when q^s makes the walk nearly deterministic, and computes settings under which it does not.
//
// A link of weight w in a snapshot gives both its nodes a strength of at least w. If q^w is below 1e-6 they
// swap their walkers almost surely, and two such swaps in a cycle make a trap. A hub with many light links
// has a high strength too, but it spreads its walkers, so only single links count here. All figures come from
// the network's sample of links. Every function is collective.
#pragma once

#include "temporank/network/network.hpp"

namespace temporank::analysis {

/// Options of the command line, each of which alone keeps q^w away from 0, best first. Empty if it is so
/// already.
std::vector<std::string> suitable_settings(const network::Network& network, double q);

/// "a, b or c".
std::string one_of(const std::vector<std::string>& settings);

/// A warning with those settings, if over one link in a thousand swaps its walkers almost surely; else empty.
std::string determinism_warning(const network::Network& network, double q);

}  // namespace temporank::analysis
