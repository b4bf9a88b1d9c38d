#include "temporank/analysis/in_strength.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/walk/lanes.hpp"

namespace temporank::analysis {
namespace {

/// Consecutive start times with no contact before the last, which therefore share a pass.
struct StartSpan {
  std::int64_t snapshot;
  std::int64_t count;
};

class Starts {
 public:
  Starts(const walk::Walk& walk, std::int64_t samples, std::uint64_t seed)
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
    _previous = walk.comm().max(_snapshots.empty() ? -1 : _snapshots.back()) - walk.snapshots();
  }

  /// Collective.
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
  std::vector<std::int64_t> _snapshots;  // the sample, or this rank's busy ones
  std::size_t _next = 0;
  std::int64_t _previous = 0;
};

struct StrengthSums {
  Buffer<double>& values;
  Buffer<double>& squares;  // meaningful for a sample
  void add(std::size_t node, double value) const {
    values[node] += value;
    squares[node] += value * value;
  }
};

void add_block(const walk::Walk& walk, const std::vector<StartSpan>& block, const StrengthSums& sums,
               Buffer<walk::Lanes>& lanes) {
  if (walk.teleport() > 0) {
    for (const StartSpan& start : block) {
      Buffer<double> x = walk.uniform();
      walk.advance(x, start.snapshot, walk.snapshots());
      walk.advance(x, 0, start.snapshot);
      const walk::Teleportation teleportation = walk.teleportation();
      for (std::size_t i = 0; i < x.size(); ++i) sums.add(i, teleportation.sum(x[i], start.count));
    }
    return;
  }
  walk::LaneStarts starts{};
  for (std::size_t k = 0; k < walk::Lanes::count; ++k)
    starts[k] = block[std::min(k, block.size() - 1)].snapshot;
  walk::Lanes uniform{};
  uniform.values.fill(1 / static_cast<double>(walk.network().nodes.total));
  lanes.assign(walk.size(), uniform);
  walk::cycle_lanes(walk, starts, lanes);
  for (std::size_t i = 0; i < lanes.size(); ++i) {
    for (std::size_t k = 0; k < block.size(); ++k)
      sums.add(i, lanes[i].values[k] * static_cast<double>(block[k].count));
  }
}

std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.2g} s", seconds);
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

InStrength mean_in_strength(const walk::Walk& walk, const InStrengthOptions& options,
                            solve::Checkpoint& checkpoint, runtime::Report& report) {
  const runtime::Phase phase(report, "in_strength");
  runtime::require_memory(walk.comm(), 2.0 * sizeof(walk::Lanes) * static_cast<double>(walk.size()),
                          "--in-strength");
  const std::int64_t busy = walk.network().busy_snapshots;
  const std::int64_t samples = options.samples < busy ? options.samples : 0;
  const std::int64_t total = samples > 0 ? samples : busy;
  const StrengthSums sums{checkpoint.vector("in_strength_sum"), checkpoint.vector("in_strength_squares")};
  double& saved = checkpoint.number("in_strength_starts");
  const double plan = samples > 0 ? unit_interval(mix(options.seed, static_cast<std::uint64_t>(samples))) : 1;
  if (std::exchange(checkpoint.number("in_strength_plan"), plan) != plan) {
    saved = 0;
    sums.values.assign(walk.size(), 0.0);
    sums.squares.assign(walk.size(), 0.0);
  }
  Starts starts(walk, samples, options.seed);
  const auto resumed = static_cast<std::int64_t>(saved);
  for (std::int64_t k = 0; k < resumed; ++k) starts.next();
  Buffer<walk::Lanes> lanes;
  for (std::int64_t done = resumed; done < total;) {
    checkpoint.save_if_due();
    const double began = MPI_Wtime();
    std::vector<StartSpan> block;
    while (block.size() < walk::Lanes::count && done + count_of(block) < total)
      block.push_back(starts.next());
    add_block(walk, block, sums, lanes);
    if (done == resumed) {
      const double seconds =
          (MPI_Wtime() - began) * static_cast<double>(total - done) / static_cast<double>(block.size());
      report.note("in-strength: {} to go, about {}{}", counted(total - done, "start time"),
                  duration_text(seconds),
                  seconds > 60 && samples == 0 ? "; --in-strength-samples 200 would be quicker" : "");
    }
    done += count_of(block);
    saved = static_cast<double>(done);
    report.progress("in-strength", saved / static_cast<double>(total));
  }
  checkpoint.save();

  InStrength result{sums.values, {}, samples};
  const auto count = static_cast<double>(samples > 0 ? samples : walk.snapshots());
  for (double& mean : result.mean) mean /= count;
  for (std::size_t i = 0; i < walk.size() && samples > 0; ++i) {
    const double variance = sums.squares[i] / count - result.mean[i] * result.mean[i];
    result.standard_error.push_back(std::sqrt(std::max(0.0, variance) / (count - 1)));
  }
  return result;
}

}  // namespace temporank::analysis
