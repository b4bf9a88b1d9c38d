// One observer follows the series J, and hands each change to a function that keeps the node's correction.
#include "temporank/scores/average_with_jumps.hpp"

#include "temporank/linalg/norms.hpp"

namespace temporank::scores {
namespace {

/// The statistics of J over the rows 1 to r - 1, updated by Welford's method.
struct JumpStatistics {
  void add(std::int64_t row, std::int64_t count, double mass) {
    const auto weight = static_cast<double>(count);
    const double change = mass - mean;
    rows += weight;
    mean += change * (weight / rows);
    squares += weight * change * (mass - mean);
    if (mass > peak) std::tie(peak, peak_row) = std::pair(mass, row);
  }

  double rows = 0;
  double mean = 0;
  double squares = 0;  // of the differences from the mean
  double peak = 0;
  std::int64_t peak_row = 0;  // the first that has the peak
};

/// Calls `correct(node, row, density, J u_i)` for each change before row r.
template <class Correct>
struct JumpObserver : walk::DensityObserver {
  void on_jump(std::int64_t row, std::int64_t count, double mass) {
    jumped = mass;
    count = std::min(count, walk.snapshots() - row);
    if (count > 0) statistics.add(row, count, mass);
  }
  void on_change(std::uint32_t node, std::int64_t row, double density) {
    if (row < walk.snapshots()) correct(node, row, density, jumped * walk.target()[node]);
  }

  const walk::Walk& walk;
  Correct correct;
  double jumped = 0;  // J in the row whose changes are being reported
  JumpStatistics statistics = {};
};

/// Takes x through a cycle, and returns the statistics of J.
template <class Correct>
JumpStatistics observe_jumps(const walk::Walk& walk, Buffer<double>& x, Correct correct) {
  JumpObserver<Correct> observer{{}, walk, correct};
  walk.observe_cycle(x.data(), observer);
  return observer.statistics;
}

}  // namespace

Average average_with_jumps(const walk::Walk& walk, std::span<const double> v1) {
  Buffer<double> x(v1.begin(), v1.end());
  Buffer<double> sums = x;
  const JumpStatistics jumps =
      observe_jumps(walk, x, [&](std::uint32_t node, std::int64_t /*row*/, double density, double idle) {
        sums[node] += std::max(0.0, density - idle);
      });
  for (std::size_t i = 0; i < sums.size(); ++i)
    sums[i] = (sums[i] + jumps.rows * jumps.mean * walk.target()[i]) / static_cast<double>(walk.snapshots());
  return {std::move(sums), linalg::distance(walk.comm(), x, v1)};
}

Fluctuation fluctuation_with_jumps(const walk::Walk& walk, std::span<const double> v1,
                                   std::span<const double> temporank) {
  const auto square = [](double value) { return value * value; };
  Buffer<double> x(v1.begin(), v1.end());
  Buffer<double> squares(x.size(), 0.0);
  Fluctuation result{Buffer<double>(x.size()), x, Buffer<std::int64_t>(x.size(), 0)};
  const JumpStatistics jumps =
      observe_jumps(walk, x, [&](std::uint32_t node, std::int64_t row, double density, double idle) {
        squares[node] += square(density - temporank[node]) - square(idle - temporank[node]);
        if (density > result.peak[node])
          std::tie(result.peak[node], result.peak_snapshot[node]) = std::pair(density, row);
      });
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double u = walk.target()[i];
    squares[i] += square(v1[i] - temporank[i]) + square(u) * jumps.squares +
                  jumps.rows * square(u * jumps.mean - temporank[i]);
    result.deviation[i] = std::sqrt(std::max(0.0, squares[i]) / static_cast<double>(walk.snapshots()));
    // A contact only adds to J u_i, so if that is the peak here, its row has no change.
    if (u * jumps.peak > result.peak[i])
      std::tie(result.peak[i], result.peak_snapshot[i]) = std::pair(u * jumps.peak, jumps.peak_row);
  }
  return result;
}

}  // namespace temporank::scores
