// A signal abandons the shuffle that is under way, so the checkpoint always holds a whole number of them.
#include "temporank/scores/null_model.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/scores/ranking.hpp"

namespace temporank::scores {
namespace {

/// The sums over the shuffles so far, which live in the checkpoint.
class NullStatistics {
 public:
  /// Starts afresh if the checkpoint has other shuffles, or more than are wanted.
  NullStatistics(const Observed& observed, const NullOptions& options, solve::Checkpoint& checkpoint)
      : _observed(observed.temporank),
        _tie(std::clamp(100 * observed.solve_options.tolerance, 1e-12, 1e-4)),
        _count(checkpoint.number("null_shuffles")),
        _mean(checkpoint.vector("null_mean")),
        _squares(checkpoint.vector("null_squares")),
        _reached(checkpoint.vector("null_reached")) {
    const std::uint64_t settings =
        mix(mix(options.seed, static_cast<std::uint64_t>(options.model)),
            std::bit_cast<std::uint64_t>(observed.solve_options.tolerance) +
                (observed.solve_options.paper_rule ? 1 : 0) + (observed.solve_options.certify ? 2 : 0));
    const double key = unit_interval(settings);
    if (checkpoint.number("null_key") != key || count() > options.shuffles) checkpoint.forget("null_");
    checkpoint.number("null_key") = key;
    for (Buffer<double>* sums : {&_mean, &_squares, &_reached}) sums->resize(_observed.size(), 0.0);
  }

  std::int64_t count() const { return static_cast<std::int64_t>(_count); }

  void add(std::span<const double> scores) {
    ++_count;
    for (std::size_t i = 0; i < scores.size(); ++i) {
      const double change = scores[i] - _mean[i];
      _mean[i] += change / _count;
      _squares[i] += change * (scores[i] - _mean[i]);
      _reached[i] += scores[i] >= _observed[i] * (1 - _tie) ? 1 : 0;
    }
  }

  /// There must have been a shuffle.
  NullScores scores(const NullOptions& options) const {
    NullScores scores{{count(), options.model, options.seed}};
    for (std::size_t i = 0; i < _observed.size(); ++i) {
      const double mean = _mean[i];
      const auto beyond_noise = [&](double value) { return std::abs(value) <= _tie * mean ? 0 : value; };
      const double deviation = beyond_noise(std::sqrt(_squares[i] / std::max(1.0, _count - 1)));
      const double excess = beyond_noise(_observed[i] - mean);
      scores.mean.push_back(mean);
      scores.standard_deviation.push_back(deviation);
      scores.z.push_back(excess == 0 ? 0 : (deviation == 0 ? excess * INFINITY : excess / deviation));
      scores.p.push_back((1 + _reached[i]) / (1 + _count));
    }
    return scores;
  }

 private:
  std::span<const double> _observed;
  /// Two scores count as equal if they differ by less than this share. Otherwise the solver's error would
  /// decide whether a shuffle that changes nothing reaches the observed score.
  double _tie;
  double& _count;
  Buffer<double>& _mean;
  Buffer<double>& _squares;  // around the mean
  Buffer<double>& _reached;
};

/// Builds and solves one shuffle, and adds it to `statistics` if it converges. Otherwise it returns why it
/// did not. Collective.
std::string add_shuffle(const Observed& observed, const network::Shuffler& shuffler, std::uint64_t seed,
                        NullStatistics& statistics, solve::Checkpoint& checkpoint, runtime::Report& report) {
  network::Network network = shuffler.shuffle(seed, report);
  const walk::Steps steps = walk::build_steps(network, report);
  const walk::Walk walk(network, steps, observed.walk_options, report);
  solve::Checkpoint unsaved(walk, checkpoint);
  solve::Solution solution = solve::solve(walk, observed.solve_options, unsaved, report);
  const Average average = cycle_average(walk, solution.v1);
  check_error_against_residual(average.residual, observed.solve_options, solution);
  if (solution.converged) statistics.add(average.temporank);
  return solution.converged ? "" : solution.failure_reason;
}

}  // namespace

NullScores unknown_null_scores(std::size_t nodes, const NullOptions& options) {
  const Buffer<double> unknown(nodes, NAN);
  return {{0, options.model, options.seed}, unknown, unknown, unknown, Buffer<double>(nodes, 1.0)};
}

NullScores compare_with_shuffles(const Observed& observed, const network::Shuffler& shuffler,
                                 const NullOptions& options, solve::Checkpoint& checkpoint,
                                 runtime::Report& report) {
  const runtime::Phase phase(report, "shuffles");
  NullStatistics statistics(observed, options, checkpoint);
  if (statistics.count() > 0) report.note("the checkpoint has {}", counted(statistics.count(), "shuffle"));
  std::string failure_reason;
  while (statistics.count() < options.shuffles && failure_reason.empty()) {
    const std::int64_t done = statistics.count();
    const std::string name = fmt::format("shuffle {} of {}", grouped(done + 1), grouped(options.shuffles));
    runtime::Report part(report, name, static_cast<double>(done) / static_cast<double>(options.shuffles));
    try {
      const std::string failure =
          add_shuffle(observed, shuffler, mix(options.seed, static_cast<std::uint64_t>(done)), statistics,
                      checkpoint, part);
      if (!failure.empty())
        failure_reason =
            fmt::format("{} did not converge, so the null model has only those before it: {}", name, failure);
    } catch (const CollectiveError& error) {
      if (error.status() == Exit::interrupted) checkpoint.save_if_due();
      throw;
    }
    checkpoint.save_if_due();
  }
  checkpoint.save();
  NullScores scores = statistics.count() > 0 ? statistics.scores(options)
                                             : unknown_null_scores(observed.temporank.size(), options);
  scores.failure_reason = failure_reason;
  return scores;
}

}  // namespace temporank::scores
