// Warns of faults in the data that leave it readable, and change the ranking in silence. Each warning names
// the option that mends the fault.
#pragma once

#include "temporank/network/network.hpp"

namespace temporank::study {

/// Warns of the first label that looks like a missing value or a damaged one, unless it is `excluded`. Such
/// labels merge or split nodes, and nothing else would show that. Collective.
void warn_of_odd_labels(const parallel::Comm& comm, const Texts& labels,
                        const std::vector<std::string>& excluded, runtime::Report& report);

/// Warns of a placeholder among the busiest nodes, and of contacts that are all listed twice.
/// `halving_condition` is as in `input::Layout`. Collective.
void warn_of_network(const network::Network& network, const std::string& halving_condition,
                     runtime::Report& report);

}  // namespace temporank::study
