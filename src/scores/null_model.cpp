// Compares each node's TempoRank with what it gets when the times are shuffled, which tells timing from
// chance.
//
// The shuffles are solved one after another. Each updates a running mean and sum of squares (Welford's
// method), and a count of the shuffles that reach the observed score, so memory does not grow with their
// number. Those three vectors are kept in the checkpoint. Shuffle k has its own seed, so a resumed run gives
// the same result.
//
// A signal abandons the shuffle that is under way, so the checkpoint always holds a whole number of them.
#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/scores/ranking.hpp"

namespace temporank::scores {
namespace {

/// Each node's sums over the shuffles so far, as the checkpoint keeps them.
struct NullSums {
  double key = 0;  // a hash of the settings that decide the shuffles and their scores
  std::int64_t shuffles = 0;
  Buffer<double> mean;
  Buffer<double> squares;        // around the mean
  Buffer<std::int64_t> reached;  // the shuffles that score at least as much as the data
  void name_members(const auto& name) {
    name("null_key", key);
    name("null_shuffles", shuffles);
    name("null_mean", mean);
    name("null_squares", squares);
    name("null_reached", reached);
  }
};

/// Adds shuffles to the sums, and turns the sums into scores.
class NullStatistics {
 public:
  /// Starts afresh if the checkpoint has other shuffles, or more than are wanted.
  NullStatistics(std::span<const double> observed, const RankingOptions& options,
                 solve::Checkpoint& checkpoint)
      : _observed(observed),
        _tie(std::clamp(100 * options.solve.tolerance, 1e-12, 1e-4)),
        _sums(checkpoint.state<NullSums>()) {
    const std::uint64_t settings =
        mix(mix(options.seed, static_cast<std::uint64_t>(options.null_model)),
            std::bit_cast<std::uint64_t>(options.solve.tolerance) + (options.solve.paper_rule ? 1 : 0) +
                (options.solve.certify ? 2 : 0));
    const double key = unit_interval(settings);
    if (_sums.key == key && count() <= options.shuffles) return;
    const Buffer<double> zeros(_observed.size(), 0.0);
    _sums = {key, 0, zeros, zeros, Buffer<std::int64_t>(_observed.size(), 0)};
  }

  std::int64_t count() const { return _sums.shuffles; }

  void add(std::span<const double> scores) {
    const auto shuffles = static_cast<double>(++_sums.shuffles);
    for (std::size_t i = 0; i < scores.size(); ++i) {
      const double change = scores[i] - _sums.mean[i];
      _sums.mean[i] += change / shuffles;
      _sums.squares[i] += change * (scores[i] - _sums.mean[i]);
      _sums.reached[i] += scores[i] >= _observed[i] * (1 - _tie) ? 1 : 0;
    }
  }

  /// Adds the four columns. Without any shuffle p is 1, and the others are NaN. The deviation is 0 if the
  /// solver's error could explain it, and z is infinite if all shuffles agree with each other, but not with
  /// the data.
  void add_columns(Ranking& ranking) const {
    Buffer<double> means(_observed.size(), NAN);
    Buffer<double> deviations = means;
    Buffer<double> z = means;
    Buffer<double> p(_observed.size(), 1.0);
    const auto shuffles = static_cast<double>(count());
    for (std::size_t i = 0; i < _observed.size() && shuffles > 0; ++i) {
      means[i] = _sums.mean[i];
      const auto beyond_noise = [&](double value) { return std::abs(value) <= _tie * means[i] ? 0 : value; };
      deviations[i] = beyond_noise(std::sqrt(_sums.squares[i] / std::max(1.0, shuffles - 1)));
      const double excess = beyond_noise(_observed[i] - means[i]);
      z[i] = excess == 0 ? 0 : (deviations[i] == 0 ? excess * INFINITY : excess / deviations[i]);
      p[i] = static_cast<double>(1 + _sums.reached[i]) / (1 + shuffles);
    }
    ranking.add("null_mean", std::move(means));
    ranking.add("null_std", std::move(deviations));
    ranking.add("z", std::move(z));
    ranking.add("p", std::move(p));
  }

 private:
  std::span<const double> _observed;
  /// Two scores count as equal if they differ by less than this share. Otherwise the solver's error would
  /// decide whether a shuffle that changes nothing reaches the observed score.
  double _tie;
  NullSums& _sums;
};

/// Builds and solves one shuffle, and adds it to `statistics` if it converges. Otherwise it returns why it
/// did not. Collective.
std::string add_shuffle(const Problem& problem, std::uint64_t seed, NullStatistics& statistics,
                        runtime::Report& report) {
  network::Network network = problem.replicator->shuffler->shuffle(seed, report);
  const walk::Steps steps = walk::build_steps(network, report);
  const walk::Walk walk(network, steps, problem.replicator->walk_options, report);
  solve::Checkpoint unsaved(walk, problem.checkpoint);
  solve::Solution solution = solve::solve(walk, problem.options.solve, unsaved, report);
  const Average average = cycle_average(walk, solution.v1);
  check_error_against_residual(average.residual, problem.options.solve, solution);
  if (solution.converged) statistics.add(average.temporank);
  return solution.converged ? "" : solution.failure_reason;
}

/// Solves the shuffles, and stops at the first that does not converge, which marks `solution` so. Going on
/// without that one would bias the sample against networks with traps. Collective.
void solve_shuffles(const Problem& problem, NullStatistics& statistics, solve::Solution& solution) {
  const RankingOptions& options = problem.options;
  const runtime::Phase phase(problem.report, "shuffles");
  if (statistics.count() > 0)
    problem.report.note("the checkpoint has {}", counted(statistics.count(), "shuffle"));
  while (statistics.count() < options.shuffles && solution.converged) {
    const std::int64_t done = statistics.count();
    const std::string name = fmt::format("shuffle {} of {}", grouped(done + 1), grouped(options.shuffles));
    runtime::Report part(problem.report, name,
                         static_cast<double>(done) / static_cast<double>(options.shuffles));
    try {
      const std::string failure =
          add_shuffle(problem, mix(options.seed, static_cast<std::uint64_t>(done)), statistics, part);
      if (!failure.empty()) {
        solution.converged = false;
        solution.failure_reason =
            fmt::format("{} did not converge, so the null model has only those before it: {}", name, failure);
      }
    } catch (const CollectiveError& error) {
      if (error.status() == Exit::interrupted) problem.checkpoint.save_if_due();
      throw;
    }
    problem.checkpoint.save_if_due();
  }
  problem.checkpoint.save();
}

/// Lists the nodes whose scores are furthest above those of the shuffles, and furthest below. Collective.
void note_null_model(const Problem& problem, const Ranking& ranking, std::int64_t shuffles) {
  const walk::Walk& walk = problem.walk;
  runtime::Report& report = problem.report;
  const parallel::Comm& comm = walk.comm();
  report.note("null model: {} of the {}, seed {}", counted(shuffles, "shuffle"),
              problem.options.null_model == network::NullModel::times ? "contacts' times" : "snapshots",
              problem.options.seed);
  for (const double sign : {1.0, -1.0}) {
    Buffer<double> signed_z = ranking.score("z").sort_keys();
    for (double& z : signed_z) z *= sign;
    std::vector<parallel::Ranked> nodes = parallel::best_of(comm, signed_z, walk.network().nodes.labels, 5);
    std::erase_if(nodes, [](const parallel::Ranked& node) { return node.score <= 0; });
    if (nodes.empty()) continue;
    const std::vector<double> scores = parallel::values_of(comm, nodes, ranking.average.temporank);
    const std::vector<double> means = parallel::values_of(comm, nodes, ranking.score("null_mean").values);
    const std::vector<double> p = parallel::values_of(comm, nodes, ranking.score("p").values);
    report.note("{:<42}{:>11}{:>11}{:>9}{:>9}", sign > 0 ? "helped most by timing" : "hurt most by timing",
                "temporank", "null_mean", "z", "p");
    for (std::size_t k = 0; k < nodes.size(); ++k)
      report.note("  {:<40}{:>11.3e}{:>11.3e}{:>9.2f}{:>9.3g}", printable(nodes[k].label, 80), scores[k],
                  means[k], sign * nodes[k].score, p[k]);
  }
  // The level is the largest p up to 0.05 that so many shuffles can give, or else the least.
  const auto outcomes = static_cast<double>(shuffles + 1);
  const double level = std::max(1.0, std::floor(outcomes / 20)) / outcomes;
  const auto low = comm.sum<std::int64_t>(
      std::ranges::count_if(ranking.score("p").values, [&](double p) { return p <= level; }));
  const std::int64_t nodes = walk.network().nodes.total;
  report.note(
      "multiple testing: p <= {:.3g} at {} of {}, where chance alone gives about {}; correct for that, as by "
      "Benjamini-Hochberg, "
      "before you name a node. No p is below {:.3g}, and a node that timing hurts has a p near 1",
      level, grouped(low), counted(nodes, "node"), grouped(std::llround(level * static_cast<double>(nodes))),
      1 / outcomes);
}

/// If the data's own solve has failed, there is nothing to compare, and no shuffle is tried.
void add_null_model(const Problem& problem, Ranking& ranking) {
  const RankingOptions& options = problem.options;
  solve::Checkpoint empty(problem.walk, problem.checkpoint);
  NullStatistics statistics(ranking.average.temporank, options,
                            ranking.solution.converged ? problem.checkpoint : empty);
  if (ranking.solution.converged) solve_shuffles(problem, statistics, ranking.solution);
  statistics.add_columns(ranking);
  ranking.attributes["shuffles"] = statistics.count();
  ranking.attributes["null"] = options.null_model == network::NullModel::times ? "times" : "snapshots";
  ranking.attributes["seed"] = static_cast<std::int64_t>(options.seed);
  if (statistics.count() > 0) note_null_model(problem, ranking, statistics.count());
}

}  // namespace

Analysis null_model_analysis() {
  return {"shuffles",
          "",
          {{"null_mean", "mean of the shuffles"},
           {"null_std", "deviation of the shuffles", Column::Kind::amount},
           {"z", "$z$", Column::Kind::amount, Column::Shown::table, 4},
           {"p", "$p$", Column::Kind::low, Column::Shown::table, 4}},
          add_null_model};
}

}  // namespace temporank::scores
