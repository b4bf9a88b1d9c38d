// What `rank` tells its user.
#pragma once

#include "temporank/analysis/ranking.hpp"

namespace temporank::cli {

void report_network(const network::Network& network, const walk::Steps& steps, runtime::Report& report);
void report_ranking(const walk::Walk& walk, const analysis::Ranking& ranking,
                    const solve::SolveOptions& options, runtime::Report& report);

/// A table of the best `count`. Collective.
std::string top_table(const walk::Walk& walk, const analysis::Ranking& ranking, std::size_t count);

}  // namespace temporank::cli
