// Warns of faults in the data that leave it readable, and change the ranking in silence. Each warning names
// the option that mends the fault.
#pragma once

#include "temporank/network/network.hpp"

namespace temporank::study {

/// Warns of a placeholder among the busiest nodes, and of contacts that are all listed twice.
/// `halving_condition` is as in `input::Layout`. Collective.
void warn_of_network(const network::Network& network, const std::string& halving_condition,
                     runtime::Report& report);

}  // namespace temporank::study
