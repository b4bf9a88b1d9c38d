// What `rank` tells its user.
#pragma once

#include "temporank/analysis/ranking.hpp"

namespace temporank {

void tell_of_network(const Network& network, const Steps& steps, Report& report);
void tell_of_ranking(const Walk& walk, const Ranking& ranking, const SolveOptions& options, Report& report);

/// A table of the best `count`. Collective.
std::string top_table(const Walk& walk, const Ranking& ranking, std::size_t count);

}  // namespace temporank
