// What `rank` tells its user: notes on the network and the solution, and the table of the best nodes.
#pragma once

#include "temporank/scores/ranking.hpp"

namespace temporank::cli {

/// Notes the size of the network, its snapshots, its components and, on several ranks, its partition. Warns
/// if a hub unbalances the ranks.
/// `uniform_masses` says that each component keeps the share of the walkers that a uniform start gives it.
void report_network(const network::Network& network, const walk::Steps& steps, bool uniform_masses,
                    runtime::Report& report);
/// Notes the solver's outcome, the results of the optional analyses, and how well the approximations agree.
void report_ranking(const walk::Walk& walk, const scores::Ranking& ranking,
                    const solve::SolveOptions& options, runtime::Report& report);

/// Formats a table of the `count` best nodes, with their TempoRank, v(1) and strength. Collective.
std::string top_table(const walk::Walk& walk, const scores::Ranking& ranking, const std::string& sort_by,
                      std::size_t count);

}  // namespace temporank::cli
