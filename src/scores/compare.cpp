// The positions of the exact scores are kept, and those of the approximations are found one at a time.
#include "temporank/scores/compare.hpp"

#include <cmath>

#include "temporank/parallel/best.hpp"
#include "temporank/parallel/groups.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::scores {
namespace {

/// The mean of a distributed vector, and its 2-norm around that mean. The constructor is collective.
struct Moments {
  Moments(const parallel::Comm& comm, std::span<const double> values) {
    const auto count = static_cast<double>(comm.sum(count_of(values)));
    mean = comm.sum(parallel::sum_of(values)) / count;
    length = std::sqrt(comm.sum(std::transform_reduce(values.begin(), values.end(), 0.0, std::plus<>(),
                                                      [&](double x) { return (x - mean) * (x - mean); })));
    varies = length > 1e-9 * std::abs(mean) * std::sqrt(count);
  }
  double mean;
  double length;
  bool varies;  // false if the values are flat to within rounding
};

/// Pearson's correlation of two distributed vectors. Collective.
double correlation(const parallel::Comm& comm, std::span<const double> x, const Moments& of_x,
                   std::span<const double> y, const Moments& of_y) {
  const double scale = 1 / of_x.length;
  const double sum =
      std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0, std::plus<>(),
                            [&](double a, double b) { return (a - of_x.mean) * scale * (b - of_y.mean); });
  return std::clamp(comm.sum(sum) / of_y.length, -1.0, 1.0);
}

/// A score in the forms that the three measures need. The constructor is collective.
struct PreparedScore {
  PreparedScore(const parallel::Comm& comm, const Texts& labels, std::span<const double> score, std::size_t k)
      : values(score),
        of_values(comm, score),
        positions(parallel::mean_positions(comm, score)),
        of_positions(comm, positions) {
    for (const parallel::Ranked& node : parallel::best_of(comm, score, labels, k))
      best.push_back(node.number);
    std::sort(best.begin(), best.end());
  }
  std::span<const double> values;
  Moments of_values;
  Buffer<double> positions;  // in sorted order, for Spearman's correlation
  Moments of_positions;
  std::vector<std::int64_t> best;  // the global numbers of the k best nodes, ascending
};

}  // namespace

Buffer<double> sort_keys(const Score& score) {
  const double sign = score.name == "p" ? -1 : 1;
  Buffer<double> keys(score.values.size());
  for (std::size_t i = 0; i < keys.size(); ++i)
    keys[i] = std::isnan(score.values[i]) ? -HUGE_VAL : sign * score.values[i];
  return keys;
}

std::vector<Comparison> compare_scores(const parallel::Comm& comm, const Texts& labels,
                                       const std::vector<Score>& exact,
                                       const std::vector<Score>& approximations, std::size_t k) {
  std::vector<PreparedScore> prepared_exact;
  prepared_exact.reserve(exact.size());
  for (const Score& score : exact) prepared_exact.emplace_back(comm, labels, score.values, k);
  std::vector<Comparison> comparisons;
  for (const Score& approximation : approximations) {
    runtime::stop_if_requested(comm);
    runtime::repeat_progress();
    const PreparedScore b(comm, labels, approximation.values, k);
    for (std::size_t e = 0; e < exact.size(); ++e) {
      const PreparedScore& a = prepared_exact[e];
      const bool vary = a.of_values.varies && b.of_values.varies;
      std::vector<std::int64_t> both;
      std::set_intersection(a.best.begin(), a.best.end(), b.best.begin(), b.best.end(),
                            std::back_inserter(both));
      comparisons.push_back(
          {exact[e].name, approximation.name,
           vary ? correlation(comm, a.values, a.of_values, b.values, b.of_values) : NAN,
           vary ? correlation(comm, a.positions, a.of_positions, b.positions, b.of_positions) : NAN,
           static_cast<double>(both.size()) / static_cast<double>(a.best.size())});
    }
  }
  return comparisons;
}

}  // namespace temporank::scores
