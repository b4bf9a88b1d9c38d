// The reliability of a ranking: whether one half of the data gives the same as the other.
//
// The snapshots with contacts go alternately to two halves. Each half is ranked alone, with the same windows
// and model, and the figure is Spearman's correlation of their scores over the nodes that are in both. A
// ranking that reflects lasting differences between nodes comes out the same twice, and one that a few chance
// meetings decide does not. It costs about as much as the ranking itself, though the halves are sparser and
// may mix more slowly. Whatever goes wrong here leaves the ranking as it is.
#include "temporank/base/text.hpp"
#include "temporank/scores/compare.hpp"
#include "temporank/scores/replicates.hpp"

namespace temporank::scores {
namespace {

/// Below this the user is warned.
constexpr double least_reliability = 0.3;

/// The halves need no proof, and no more accuracy than the default. Unless the user has asked for them, they
/// get a number of cycles that follows that of the whole.
RankingOptions options_for_halves(const RankingOptions& given, std::int64_t cycles) {
  RankingOptions options = given;
  options.solve = {.tolerance = solve::SolveOptions().tolerance, .max_cycles = given.solve.max_cycles};
  if (!given.reliability)
    options.solve.max_cycles =
        std::min(given.solve.max_cycles, std::clamp<std::int64_t>(4 * cycles, 500, 2000));
  return options;
}

/// Returns the keys of both halves, or else notes why there are none. Collective.
std::optional<std::array<Buffer<double>, 2>> rank_halves(const Problem& problem, const Ranking& ranking) {
  const Replicator& replicator = *problem.replicator;
  const RankingOptions options = options_for_halves(problem.options, ranking.solution.cycles);
  std::array<Buffer<double>, 2> keys;
  for (const int half : {0, 1}) {
    runtime::Report part(problem.report, "reliability", half / 2.0);
    ReplicateScores ranked;
    try {
      ranked = rank_subset(
          {problem.walk.network().nodes.labels, replicator.network_options, replicator.walk_options},
          network::half_of(*replicator.undistributed, half, replicator.network_options, part), options, part);
    } catch (const CollectiveError& error) {
      if (error.status() == Exit::interrupted) throw;
      ranked.failure_reason = error.message();
    }
    if (!ranked.failure_reason.empty()) {
      problem.report.note("reliability: unknown, as half of the snapshots could not be ranked alone{}",
                          problem.options.reliability
                              ? ": " + ranked.failure_reason
                              : fmt::format(" with little work; {} tries harder", flag("reliability")));
      return {};
    }
    keys.at(half) = std::move(ranked.values);
  }
  return keys;
}

void add_reliability(const Problem& problem, Ranking& ranking) {
  const network::Network& network = problem.walk.network();
  const RankingOptions& options = problem.options;
  runtime::Report& report = problem.report;
  if (problem.replicator == nullptr || !ranking.solution.converged || options.reliability == false) return;
  if (network.busy_snapshots < 2)
    return report.note("reliability: unknown, as one snapshot cannot be split into halves");
  if (!problem.replicator->undistributed)
    return report.note("reliability: not measured, as that takes about as long again; {} does it",
                       flag("reliability"));
  const runtime::Phase phase(report, "reliability");
  const auto keys = rank_halves(problem, ranking);
  if (!keys) return;

  std::array<Buffer<double>, 2> shared;
  for (std::size_t i = 0; i < problem.walk.size(); ++i) {
    if (!std::isfinite((*keys)[0][i]) || !std::isfinite((*keys)[1][i])) continue;
    for (const std::size_t half : {0U, 1U}) shared.at(half).push_back(keys->at(half)[i]);
  }
  const std::int64_t nodes = network.comm.sum(count_of(shared[0]));
  const double reliability = nodes < 3 ? NAN : compare_scores(network.comm, shared[0], shared[1]).spearman;
  if (std::isnan(reliability)) {
    return report.note(
        "reliability: unknown, as the odd and the even snapshots {}",
        nodes < 3 ? "have under three nodes in common" : "do not both give scores that differ");
  }
  ranking.attributes["reliability"] = reliability;
  ranking.attributes["reliability_nodes"] = nodes;
  report.note(
      "reliability: the odd and the even snapshots, each ranked alone by {}, agree at {:.2f} on the {} in "
      "both (Spearman; 1 is the same order, and 0 is chance)",
      options.sort_by, reliability, counted(nodes, "node"));
  if (reliability >= least_reliability) return;
  report.warn(
      "the ranking is not reliable: two halves of the data agree at only {:.2f}, so chance decides much of "
      "the order of single nodes; {}{}report sums over groups of nodes, by {}",
      reliability, network.snapshot_files ? "" : fmt::format("try a longer {}, or ", option("window")),
      options.sort_by == "active" ? "" : fmt::format("pass {}, or ", option("sort-by", "active")),
      option("groups"));
}

}  // namespace

Analysis reliability_analysis() {
  return {"", "", {}, add_reliability};
}

}  // namespace temporank::scores
