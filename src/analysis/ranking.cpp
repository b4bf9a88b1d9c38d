#include "temporank/analysis/ranking.hpp"

#include "temporank/analysis/advice.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::analysis {
namespace {

void warn_if_uniform(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const double spread = linalg::distance(walk.comm(), ranking.average.temporank, walk.uniform());
  if (spread > 0.01) return;
  const char* cause = "nodes meet in isolated pairs, or with equal strengths; try a longer --window";
  if (walk.q() >= 0.9) cause = "they tend to that as q nears 1; try a smaller q, or a longer --window";
  if (walk.teleportation().jump_probability(walk.snapshots()) > 0.9)
    cause = "--teleport acts in every snapshot; try a smaller one";
  report.warn("the scores are {}uniform, so their order says little: {}", spread < 1e-7 ? "" : "nearly ",
              cause);
}

void warn_of_traps(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const network::Nodes& nodes = walk.network().nodes;
  Buffer<double> outsize(walk.size());
  for (std::size_t i = 0; i < outsize.size(); ++i) {
    const double share = std::max(ranking.solution.v1[i], ranking.average.temporank[i]);
    const double due = std::max(ranking.aggregate[i], 1 / static_cast<double>(nodes.total));
    outsize[i] = share > 0.01 && share > 8 * due ? share : 0;
  }
  if (walk.comm().max(std::accumulate(outsize.begin(), outsize.end(), 0.0)) == 0) return;
  const std::vector<std::string> settings = suitable_settings(walk.network(), walk.q());
  const std::vector<parallel::Ranked> worst = parallel::best_of(walk.comm(), outsize, nodes.labels, 1);
  report.warn(
      "node {} holds {:.0f}% of the walkers, far more than its share of the contacts: heavy links trap them "
      "there; try {}",
      parallel::quoted_labels(worst), 100 * worst[0].score,
      settings.empty() ? "a shorter --window or a larger q" : one_of(settings));
}

}  // namespace

std::vector<Score> Ranking::columns() const {
  std::vector<Score> all{{"temporank", average.temporank},
                         {"v1", solution.v1},
                         {"strength", strength},
                         {"aggregate", aggregate},
                         {"in_strength_v1", solution.in_strength_v1}};
  if (in_strength) all.push_back({"in_strength_mean", in_strength->mean});
  if (in_strength && in_strength->samples > 0)
    all.push_back({"in_strength_error", in_strength->standard_error});
  if (fluctuation)
    all.insert(all.end(), {{"deviation", fluctuation->deviation}, {"peak", fluctuation->peak}});
  return all;
}

Ranking rank_nodes(const walk::Walk& walk, const RankingOptions& options, solve::Checkpoint& checkpoint,
                   runtime::Report& report) {
  const parallel::Comm& comm = walk.comm();
  const network::Network& network = walk.network();
  if (walk.q() == 0 && walk.teleport() == 0) {
    report.warn("at q = 0 the walk may not mix; the result is the long-run mean from a uniform start");
  }
  // Frequent teleportation empties any trap.
  if (walk.teleportation().jump_probability(walk.snapshots()) < 0.01) {
    if (const std::string warning = determinism_warning(network, walk.q()); !warning.empty())
      report.warn("{}", warning);
  }
  Ranking ranking;
  solve::Solution& solution = ranking.solution;
  solution = solve::solve(walk, options.solve, checkpoint, report);
  if (options.in_strength)
    ranking.in_strength = mean_in_strength(walk, *options.in_strength, checkpoint, report);
  if (options.gap) ranking.gap = solve::spectral_gap(walk, solution.v1, options.solve.max_cycles, report);

  const runtime::Phase phase(report, "analyse");
  ranking.average = cycle_average(walk, solution.v1);
  // A residual is at most twice the error: a last check, by other code than any solver's.
  if (!(ranking.average.residual <= 2 * solution.error_estimate)) {
    solution.error_estimate = std::min(solve::unknown_error, ranking.average.residual);
    if (solution.converged && !options.solve.paper_rule &&
        solution.error_estimate > options.solve.tolerance) {
      solution.converged = false;
      solution.failure_reason = "rounding allows no better; raise --tol";
    }
  }
  ranking.aggregate = ranking.strength = walk::aggregate_strength(network, walk.steps());
  const double total = comm.sum(parallel::sum_of(ranking.strength));
  for (std::size_t i = 0; i < walk.size(); ++i) {
    ranking.aggregate[i] /= total;
    if (ranking.strength[i] == 0) ranking.sink_mass += ranking.average.temporank[i];
  }
  ranking.sink_mass = comm.sum(ranking.sink_mass);
  runtime::stop_if_requested(comm);
  if (options.right_moment) {
    ranking.fluctuation = cycle_fluctuation(walk, solution.v1, ranking.average.temporank);
    ranking.meeting = meet_from_uniform(walk, solution.v1);
  }
  if (options.overlap > 0) {
    std::vector<Score> approximations{{"in_strength_v1", solution.in_strength_v1},
                                      {"aggregate", ranking.aggregate}};
    if (ranking.in_strength) approximations.push_back({"in_strength_mean", ranking.in_strength->mean});
    ranking.overlap = std::min(static_cast<std::int64_t>(options.overlap), network.nodes.total);
    ranking.comparisons = compare_scores(comm, network.nodes.labels,
                                         {{"temporank", ranking.average.temporank}, {"v1", solution.v1}},
                                         approximations, options.overlap);
  }
  if (solution.converged) warn_if_uniform(walk, ranking, report);
  if (!network.directed) warn_of_traps(walk, ranking, report);
  return ranking;
}

}  // namespace temporank::analysis
