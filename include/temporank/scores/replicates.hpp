// What the analyses share that rank replicates: shuffles, resamples and halves of the network.
//
// Replicates are solved one after another, and each analysis keeps only running sums over them, in the
// checkpoint. So memory does not grow with their number. Replicate k has its own seed, and a signal abandons
// the one that is under way, so a resumed run gives the same result.
#pragma once

#include "temporank/scores/ranking.hpp"

namespace temporank::scores {

/// Builds the network as `network::build_network` does, and gives `replicator` what the analyses of `options`
/// need. Collective.
network::Network build_with_replicator(const parallel::Comm& comm, input::Contacts contacts,
                                       const RankingOptions& options, Replicator& replicator,
                                       runtime::Report& report);

/// Calls `add(seed, report)` for each replicate from number `done`, which it advances, up to `count`. That
/// returns why the replicate has failed, or an empty text. A failure ends the loop and marks `solution` as
/// not converged, because going on without that one would bias the sample against networks with traps.
/// Messages call a replicate `noun`. Collective.
void for_each_replicate(const Problem& problem, const std::string& noun, std::int64_t count,
                        std::int64_t& done, solve::Solution& solution,
                        const std::function<std::string(std::uint64_t, runtime::Report&)>& add);

/// A hash of the settings that decide the scores of replicates, by which sums in a checkpoint are recognised.
double replicate_key(const RankingOptions& options, std::uint64_t more);

/// The ranking of some of the contacts, for the nodes of the whole network.
struct SubsetRanking {
  /// The `Score::sort_keys` of the column `sort_by`, or NaN for a node that the subset lacks. They are
  /// rounded, so that values which only the solver's error separates are equal, on any number of ranks.
  Buffer<double> keys;
  std::string failure_reason = {};  // empty if it has converged
};

/// Ranks a network from network/subsets.hpp with the model of `problem`, and these `options`. Collective.
SubsetRanking rank_subset(const Problem& problem, network::Network subset, const RankingOptions& options,
                          runtime::Report& report);

}  // namespace temporank::scores
