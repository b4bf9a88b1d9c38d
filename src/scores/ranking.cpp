// Calls the solver and the analyses in order, and warns of settings and scores that are likely to mislead.
#include "temporank/scores/ranking.hpp"

#include "temporank/base/text.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/scores/advice.hpp"
#include "temporank/scores/pagerank.hpp"

namespace temporank::scores {
namespace {

/// Warns, before the solve, if the walk may not mix or is nearly deterministic. Collective.
void warn_of_settings(const walk::Walk& walk, runtime::Report& report) {
  if (walk.q() == 0 && walk.contraction() == 0) {
    report.warn("at q = 0 the walk may not mix; the result is the long-run mean from a uniform start");
  }
  if (walk.teleport() == 0 && !walk.jumps() && !walk.target().is_uniform()) {
    report.warn(
        "no walker teleports or jumps, so --teleport-to does not affect TempoRank; add --teleport, or "
        "--dangling jump");
  }
  // Frequent teleportation empties any trap, and so do jumps, so heavy links matter only without them.
  if (walk.contraction() < 0.01 && !walk.jumps()) {
    if (const std::string warning = determinism_warning(walk.network(), walk.q()); !warning.empty())
      report.warn("{}", warning);
  }
}

/// Warns if TempoRank is within 0.01 of the uniform density in the 1-norm, and names the likeliest cause.
/// Collective.
void warn_if_uniform(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const double spread = linalg::distance(walk.comm(), ranking.average.temporank, walk.uniform());
  if (spread > 0.01) return;
  const char* cause = "nodes meet in isolated pairs, or with equal strengths; try a longer --window";
  if (walk.q() >= 0.9) cause = "they tend to that as q nears 1; try a smaller q, or a longer --window";
  if (walk.teleportation().jump_probability(walk.snapshots()) > 0.9)
    cause = "--teleport acts in every snapshot; try a smaller one";
  if (walk.jumps())
    cause =
        "walkers jump from every node that has no contact in a snapshot; try a longer --window, or "
        "--dangling stay";
  report.warn("the scores are {}uniform, so their order says little: {}", spread < 1e-7 ? "" : "nearly ",
              cause);
}

/// Warns if a node holds over 1% of the walkers, and over eight times what the aggregate walk, the uniform
/// density and u would each give it. The warning names the fullest such node. Collective.
void warn_of_traps(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const network::Nodes& nodes = walk.network().nodes;
  Buffer<double> outsize(walk.size());
  for (std::size_t i = 0; i < outsize.size(); ++i) {
    const double share = std::max(ranking.solution.v1[i], ranking.average.temporank[i]);
    const double expected =
        std::max({ranking.aggregate[i], 1 / static_cast<double>(nodes.total), walk.target()[i]});
    outsize[i] = share > 0.01 && share > 8 * expected ? share : 0;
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

/// Warns if sinks, the nodes that never have an outgoing contact, hold a quarter of TempoRank or half of the
/// ten highest scores. They rank high only because they keep their walkers. Collective.
void warn_of_sinks(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const network::Nodes& nodes = walk.network().nodes;
  const std::vector<parallel::Ranked> best =
      parallel::best_of(walk.comm(), ranking.average.temporank, nodes.labels, 10);
  const std::vector<double> strengths = parallel::values_of(walk.comm(), best, ranking.strength);
  const std::int64_t sinks = std::ranges::count(strengths, 0.0);
  if (ranking.sink_mass < 0.25 && 2 * sinks < count_of(best)) return;
  report.warn(
      "sinks, which have no outgoing contact and so keep their walkers, hold {:.0f}% of TempoRank and are {} "
      "of its "
      "top {}; --web lets their walkers jump, as in PageRank, and --arrivals scores how often a node is "
      "reached",
      100 * ranking.sink_mass, sinks, best.size());
}

/// During a pause the walkers rest wherever the last contacts left them, and the mean counts that density
/// once for each empty snapshot. This warns if long pauses fill a quarter of the time, and the ranking would
/// be another without them. Only then does it cost a pass. Collective.
void warn_of_pauses(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const network::Network& network = walk.network();
  double paused = 0;
  for (const network::Pause& pause : network.long_pauses)
    paused += static_cast<double>(pause.end - pause.begin) / static_cast<double>(walk.snapshots());
  if (paused < 0.25 || walk.jumps()) return;
  const Buffer<double> awake = sum_outside_pauses(walk, ranking.solution.v1);
  const Comparison agreement =
      compare_scores(walk.comm(), network.nodes.labels, {{"", ranking.average.temporank}}, {{"", awake}},
                     static_cast<std::size_t>(std::min<std::int64_t>(10, network.nodes.total)))[0];
  if (!(agreement.spearman < 0.85)) return;
  report.warn(
      "long pauses decide the ranking: {:.0f}% of the snapshots lie in {} without any contact, where walkers "
      "just rest, and "
      "the ranking of the other snapshots has a Spearman correlation of only {:.2f} with this one; pass "
      "--skip-empty to leave empty "
      "snapshots out",
      100 * paused, counted(count_of(network.long_pauses), "pause"), agreement.spearman);
}

/// Sets `arrivals`, and warns if so few walkers move that the error of v(1) may decide them. Collective.
void add_arrivals(const walk::Walk& walk, Ranking& ranking, runtime::Report& report) {
  const double moves = ranking.arrivals.emplace(cycle_arrivals(walk, ranking.solution.v1)).moves;
  // Where walkers move rarely, so do those that the error has misplaced, and the two factors cancel.
  const walk::Transition heaviest = walk::transition_of(walk.q(), walk.steps().heaviest_strength);
  const double error =
      ranking.solution.error_estimate * heaviest.move * walk.steps().heaviest_strength / moves;
  if (moves == 0) {
    report.warn(
        "all walkers end on nodes without outgoing contacts, so all arrivals are 0; add --teleport, or "
        "--web");
  } else if (error > 1e-4 && ranking.solution.converged) {
    report.warn(
        "a walker makes only {:.1e} moves in a cycle, so the arrivals may be off by {:.0e}; lower --tol, or "
        "raise --teleport",
        moves, std::min(error, 2.0));
  }
}

/// Sets `aggregate` and `sink_mass`. TempoRank and `strength` must have been computed. Collective.
void add_aggregate_scores(const walk::Walk& walk, Ranking& ranking) {
  const parallel::Comm& comm = walk.comm();
  ranking.aggregate = ranking.strength;
  const double total = comm.sum(parallel::sum_of(ranking.strength));
  for (std::size_t i = 0; i < walk.size(); ++i) {
    ranking.aggregate[i] /= total;
    if (ranking.strength[i] == 0) ranking.sink_mass += ranking.average.temporank[i];
  }
  ranking.sink_mass = comm.sum(ranking.sink_mass);
}

/// Compares TempoRank and v(1) with each approximation that `ranking` holds. Collective.
void add_comparisons(const network::Network& network, std::size_t k, Ranking& ranking) {
  std::vector<Score> approximations{{"in_strength_v1", ranking.solution.in_strength_v1},
                                    {"aggregate", ranking.aggregate}};
  if (ranking.in_strength) approximations.push_back({"in_strength_mean", ranking.in_strength->mean});
  if (ranking.pagerank) approximations.push_back({"pagerank", *ranking.pagerank});
  ranking.overlap = std::min(static_cast<std::int64_t>(k), network.nodes.total);
  ranking.comparisons = compare_scores(
      network.comm, network.nodes.labels,
      {{"temporank", ranking.average.temporank}, {"v1", ranking.solution.v1}}, approximations, k);
}

}  // namespace

void check_error_against_residual(double residual, const solve::SolveOptions& options,
                                  solve::Solution& solution) {
  if (residual <= 2 * solution.error_estimate) return;
  solution.error_estimate = std::min(solve::unknown_error, residual);
  if (solution.converged && !options.paper_rule && solution.error_estimate > options.tolerance) {
    solution.converged = false;
    solution.failure_reason = solve::rounding_limit;
  }
}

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
  if (arrivals) all.push_back({"arrivals", arrivals->shares});
  if (pagerank) all.push_back({"pagerank", *pagerank});
  if (null)
    all.insert(
        all.end(),
        {{"null_mean", null->mean}, {"null_std", null->standard_deviation}, {"z", null->z}, {"p", null->p}});
  return all;
}

Score Ranking::column(std::string_view name) const {
  const std::vector<Score> all = columns();
  return all.at(static_cast<std::size_t>(std::ranges::find(all, name, &Score::name) - all.begin()));
}

Ranking rank_nodes(const walk::Walk& walk, const RankingOptions& options, solve::Checkpoint& checkpoint,
                   runtime::Report& report) {
  warn_of_settings(walk, report);
  Ranking ranking;
  solve::Solution& solution = ranking.solution;
  solution = solve::solve(walk, options.solve, checkpoint, report);
  if (options.in_strength)
    ranking.in_strength = mean_in_strength(walk, *options.in_strength, checkpoint, report);
  ranking.strength = walk::aggregate_strength(walk.network(), walk.steps());
  if (options.pagerank)
    ranking.pagerank = aggregate_pagerank(walk, ranking.strength, options.solve.tolerance, report);
  if (options.gap) ranking.gap = solve::spectral_gap(walk, solution.v1, options.solve.max_cycles, report);

  const runtime::Phase phase(report, "analyse");
  ranking.average = cycle_average(walk, solution.v1);
  check_error_against_residual(ranking.average.residual, options.solve, solution);
  add_aggregate_scores(walk, ranking);
  runtime::stop_if_requested(walk.comm());
  if (options.arrivals) add_arrivals(walk, ranking, report);
  if (options.right_moment) {
    ranking.fluctuation = cycle_fluctuation(walk, solution.v1, ranking.average.temporank);
    ranking.meeting = meet_from_uniform(walk, solution.v1);
  }
  if (options.overlap > 0) add_comparisons(walk.network(), options.overlap, ranking);
  if (solution.converged) warn_if_uniform(walk, ranking, report);
  if (solution.converged) warn_of_pauses(walk, ranking, report);
  if (!walk.network().directed) warn_of_traps(walk, ranking, report);
  if (walk.network().directed && !walk.jumps()) warn_of_sinks(walk, ranking, report);
  return ranking;
}

}  // namespace temporank::scores
