// What the analyses share that rank replicates: shuffles, resamples and halves of the network.
//
// Each analysis keeps only running sums over its replicates, in the checkpoint, so memory does not grow with
// their number. Replicate k has its own seed, and a signal abandons those that are under way, so a resumed
// run gives the same result.
//
// If there are more ranks than the network can use, teams of them (parallel/teams.hpp) each hold a copy of
// it, and rank one replicate at a time. Their scores return to the owners of the nodes, and are added in the
// order of the replicates, so the sums are those of a single team.
#pragma once

#include <deque>

#include "temporank/scores/ranking.hpp"

namespace temporank::scores {

/// Builds the network as `network::build_network` does, and gives `replicator` what the analyses of `options`
/// need. Collective.
network::Network build_with_replicator(const parallel::Comm& comm, input::Contacts contacts,
                                       const RankingOptions& options, Replicator& replicator,
                                       runtime::Report& report);

/// A hash of the settings that decide the scores of replicates, by which sums in a checkpoint are recognised.
double replicate_key(const RankingOptions& options, std::uint64_t more);

/// The nodes of the whole network and their model, as the ranks that rank a replicate have them.
struct Original {
  const Texts& labels;
  const network::NetworkOptions& network_options;
  walk::WalkOptions walk_options;
  const Buffer<double>* v1 = nullptr;  // null unless replicates are solved roughly, from this

  /// Solves the walk of a replicate. `start` is `v1` on its nodes, if there is a `v1`. Collective.
  solve::Solution solve(const walk::Walk& walk, const RankingOptions& options, std::span<const double> start,
                        runtime::Report& report) const;
};

/// A value for each node of the `Original`, unless the replicate has failed.
struct ReplicateScores {
  Buffer<double> values;
  std::string failure_reason = {};  // empty if it has converged
};

/// Ranks a network from network/subsets.hpp. The values are the `Score::sort_keys` of the column `sort_by`,
/// or NaN for a node that the subset lacks. They are rounded, so that values which only the solver's error
/// separates are equal, on any number of ranks. Collective.
ReplicateScores rank_subset(const Original& original, network::Network subset, const RankingOptions& options,
                            runtime::Report& report);

/// Deals the replicates of one analysis out to the teams. The constructor and the methods are collective.
class Replicates {
 public:
  using Rank = std::function<ReplicateScores(std::uint64_t seed, runtime::Report& report)>;

  /// Keeps references to both arguments.
  Replicates(const Problem& problem, solve::Solution& solution);

  /// The network as this rank's team has it. Not collective.
  const Original& original() const { return _original; }
  /// Takes a value for each of this rank's nodes in the walk, and returns one for each of those in
  /// `original`.
  template <class T>
  Buffer<T> for_team(const Buffer<T>& values) const {
    if (_teams.count() == 1) return values;
    Buffer<T> answers(_indices.size());
    for (std::size_t k = 0; k < answers.size(); ++k) answers[k] = values[_indices[k]];
    return _router->reply(std::move(answers));
  }

  /// Lets the teams call `rank` for each replicate from number `done`, which it advances, up to `count`. All
  /// ranks then `add` its values, for their nodes in the walk. A failure ends the loop and marks the solution
  /// as not converged, because going on without that one would bias the sample against networks with traps.
  /// Messages call a replicate `noun`.
  void for_each(const std::string& noun, std::int64_t count, std::int64_t& done, const Rank& rank,
                const std::function<void(Buffer<double>)>& add) const;

 private:
  std::vector<Buffer<double>> from_teams(Buffer<double> values) const;

  const Problem& _problem;
  solve::Solution& _solution;
  const parallel::Teams& _teams;
  Original _original;
  std::deque<Buffer<double>> _copies;  // the vectors that `_original` points to, if there are several teams
  /// Takes a value for each node of this rank in its team to the node's owner in the walk.
  std::optional<parallel::Router> _router;
  Buffer<std::uint32_t> _indices;  // the nodes of the values that arrive, for one team after another
};

}  // namespace temporank::scores
