// The in-strength approximation of TempoRank, from Rocha and Masuda: the mean over t of s_tp(t) / N. Here
// s_tp(t) is the in-strength in the effective network, so s_tp(t) / N is the density after one cycle that
// starts with the uniform density at snapshot t.
//
// Each start time needs its own cycle, but an empty snapshot leaves the uniform density as it is, so the
// exact mean needs only one cycle for each busy snapshot (one that has a contact). Without teleportation
// eight cycles share a pass; with it each takes a pass. Where that is too slow, the mean is estimated from a
// random sample of start times.
//
// The start times are taken in groups of eight, and the sums are kept in the checkpoint, so a stopped run
// resumes.
#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/scores/ranking.hpp"

namespace temporank::scores {
namespace {

/// `count` consecutive start times from `snapshot` on, of which only the last may have contacts. They share
/// one cycle: without teleportation they all give the same density, and with it each follows from the one
/// before in closed form.
struct StartSpan {
  std::int64_t snapshot;
  std::int64_t count;
};

/// Gives the start times in the same order on all ranks. For an estimate they are drawn uniformly with
/// replacement, and sorted, as `Walk::cycle_lanes` is fastest for starts that are close. For the exact mean
/// there is one span for each busy snapshot. The constructor is collective.
class StartTimes {
 public:
  StartTimes(const walk::Walk& walk, std::int64_t samples, std::uint64_t seed)
      : _walk(walk), _sampled(samples > 0) {
    for (std::int64_t k = 0; k < samples; ++k) {
      _snapshots.push_back(static_cast<std::int64_t>(mix(seed, static_cast<std::uint64_t>(k)) %
                                                     static_cast<std::uint64_t>(walk.snapshots())));
    }
    if (!_sampled) {
      walk.steps().for_each_activation(
          [&](std::uint32_t /*node*/, std::int64_t snapshot, std::uint32_t /*strength*/) {
            if (_snapshots.empty() || _snapshots.back() != snapshot) _snapshots.push_back(snapshot);
          });
    }
    std::sort(_snapshots.begin(), _snapshots.end());
    if (_sampled) return;
    _snapshots.erase(std::unique(_snapshots.begin(), _snapshots.end()), _snapshots.end());
    // Time is periodic, so the first span begins after the last busy snapshot of the cycle before.
    _previous = walk.comm().max(_snapshots.empty() ? -1 : _snapshots.back()) - walk.snapshots();
  }

  /// Returns the next span. Each rank knows only its own busy snapshots, so the next busy one is the least of
  /// any rank. Collective.
  StartSpan next() {
    if (_sampled) return {_snapshots[_next++], 1};
    const std::int64_t own = _next < _snapshots.size() ? _snapshots[_next] : INT64_MAX;
    const std::int64_t busy = _walk.comm().min(own);
    _next += own == busy ? 1 : 0;
    const std::int64_t before = std::exchange(_previous, busy);
    return {before + 1 + (before + 1 < 0 ? _walk.snapshots() : 0), busy - before};
  }

 private:
  const walk::Walk& _walk;
  bool _sampled;
  std::vector<std::int64_t> _snapshots;  // the sample, or this rank's busy snapshots
  std::size_t _next = 0;
  std::int64_t _previous = 0;  // the busy snapshot that ended the last span
};

/// Each node's sum of densities, and of their squares, as the checkpoint keeps them.
struct StrengthSums {
  Buffer<double> values;
  Buffer<double> squares;   // used only for the standard error of an estimate
  std::int64_t starts = 0;  // the spans of start times that have been added
  double plan = 0;          // 1 for the exact mean, and otherwise a hash of the seed and the sample size
  void name_members(const auto& name) {
    name("in_strength_sum", values);
    name("in_strength_squares", squares);
    name("in_strength_starts", starts);
    name("in_strength_plan", plan);
  }

  void add(std::size_t node, double value) {
    values[node] += value;
    squares[node] += value * value;
  }
};

/// Adds the densities after a cycle from each of the start times of `start`, if walkers teleport or jump.
///
/// Let C(x) be the cycle from the first of those times. A later start moves idle snapshots from the front of
/// the cycle to its end. They leave u as it is, and scale any difference from u by the same factor in either
/// place. So the k-th start gives C(u) after k idle snapshots, plus C(1/N) - C(u). Collective.
void add_cycles_with_teleportation(const walk::Walk& walk, const StartSpan& start, StrengthSums& sums) {
  const auto cycle = [&](Buffer<double> x) {
    walk.advance(x, start.snapshot, walk.snapshots());
    walk.advance(x, 0, start.snapshot);
    return x;
  };
  const Buffer<double> from_uniform = cycle(walk.uniform());
  const Buffer<double> from_target =
      walk.target().is_uniform() || start.count == 1 ? from_uniform : cycle(walk.target().density());
  const auto count = static_cast<double>(start.count);
  for (std::size_t i = 0; i < from_uniform.size(); ++i) {
    const double idle_sum = walk.idle().toward(walk.target()[i]).sum(from_target[i], start.count);
    sums.add(i, std::max(0.0, idle_sum + count * (from_uniform[i] - from_target[i])));
  }
}

/// Takes the uniform density through a cycle for each of up to eight spans, and adds the results for all
/// their start times to `sums`. `lanes` is work space. Collective.
void add_cycles(const walk::Walk& walk, const std::vector<StartSpan>& group, StrengthSums& sums,
                Buffer<walk::Lanes>& lanes) {
  if (walk.idle().active()) {
    for (const StartSpan& start : group) add_cycles_with_teleportation(walk, start, sums);
    return;
  }
  // If the group is short, the spare lanes repeat its last start, and their results are ignored.
  walk::LaneStarts starts{};
  for (std::size_t k = 0; k < walk::Lanes::count; ++k)
    starts[k] = group[std::min(k, group.size() - 1)].snapshot;
  walk::Lanes uniform{};
  uniform.values.fill(1 / static_cast<double>(walk.network().nodes.total));
  lanes.assign(walk.size(), uniform);
  walk.cycle_lanes(starts, lanes);
  for (std::size_t i = 0; i < lanes.size(); ++i) {
    for (std::size_t k = 0; k < group.size(); ++k)
      sums.add(i, lanes[i].values[k] * static_cast<double>(group[k].count));
  }
}

/// Formats a duration roughly, in seconds, minutes or hours.
std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.2g} s", seconds);
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

/// Tells the user how long the remaining `starts` will take, and suggests sampling if that is long.
void note_time_to_go(std::int64_t starts, double seconds, bool exact, runtime::Report& report) {
  report.note("in-strength: {} to go, about {}{}", counted(starts, "start time"), duration_text(seconds),
              seconds > 60 && exact
                  ? fmt::format("; {} would be quicker", option("in-strength-samples", "200"))
                  : "");
}

/// Turns the finished sums into the mean and, if `samples` is not 0, its standard error.
void add_mean(const walk::Walk& walk, const StrengthSums& sums, std::int64_t samples, Ranking& ranking) {
  const auto count = static_cast<double>(samples > 0 ? samples : walk.snapshots());
  Buffer<double> means = sums.values;
  for (double& mean : means) mean /= count;
  if (samples > 0) {
    Buffer<double> errors(means.size());
    for (std::size_t i = 0; i < errors.size(); ++i)
      errors[i] = std::sqrt(std::max(0.0, sums.squares[i] / count - means[i] * means[i]) / (count - 1));
    ranking.add("in_strength_error", std::move(errors));
  }
  ranking.add("in_strength_mean", std::move(means));
  ranking.attributes["in_strength_samples"] = samples;
}

/// Notes after the first eight cycles how long the rest will take. As many samples as there are busy
/// snapshots give the exact mean.
void add_in_strength(const Problem& problem, Ranking& ranking) {
  const walk::Walk& walk = problem.walk;
  const RankingOptions& options = problem.options;
  solve::Checkpoint& checkpoint = problem.checkpoint;
  runtime::Report& report = problem.report;
  const runtime::Phase phase(report, "in_strength");
  runtime::require_memory(walk.comm(), 2.0 * sizeof(walk::Lanes) * static_cast<double>(walk.size()),
                          option("in-strength"));
  const std::int64_t busy = walk.network().busy_snapshots;
  const std::int64_t samples = options.in_strength_samples < busy ? options.in_strength_samples : 0;
  const std::int64_t total = samples > 0 ? samples : busy;
  StrengthSums& sums = checkpoint.state<StrengthSums>();
  // Saved sums are valid only for the same start times.
  const double plan = samples > 0 ? unit_interval(mix(options.seed, static_cast<std::uint64_t>(samples))) : 1;
  if (sums.plan != plan) sums = {Buffer<double>(walk.size(), 0.0), Buffer<double>(walk.size(), 0.0), 0, plan};
  StartTimes starts(walk, samples, options.seed);
  const std::int64_t resumed = sums.starts;
  for (std::int64_t k = 0; k < resumed; ++k) starts.next();
  Buffer<walk::Lanes> lanes;
  for (std::int64_t done = resumed; done < total;) {
    checkpoint.save_if_due();
    const double began = MPI_Wtime();
    std::vector<StartSpan> group;
    while (group.size() < walk::Lanes::count && done + count_of(group) < total)
      group.push_back(starts.next());
    add_cycles(walk, group, sums, lanes);
    if (done == resumed) {
      const double seconds =
          (MPI_Wtime() - began) * static_cast<double>(total - done) / static_cast<double>(group.size());
      note_time_to_go(total - done, seconds, samples == 0, report);
    }
    done += count_of(group);
    sums.starts = done;
    report.progress("in-strength", static_cast<double>(done) / static_cast<double>(total));
  }
  checkpoint.save();
  add_mean(walk, sums, samples, ranking);
}

}  // namespace

Analysis in_strength_analysis() {
  return {"in-strength",
          "The cycle-averaged in-strength approximation",
          {{"in_strength_mean", "mean in-strength"},
           {"in_strength_error", "its standard error", Column::Kind::detail}},
          add_in_strength};
}

}  // namespace temporank::scores
