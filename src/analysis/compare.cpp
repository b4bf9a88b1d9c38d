#include "temporank/analysis/compare.hpp"

#include <cmath>

#include "temporank/parallel/best.hpp"
#include "temporank/parallel/groups.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::analysis {
namespace {

/// Centred and of length 1, so that a correlation is a dot product; false if flat to within rounding.
bool standardise(const parallel::Comm& comm, Buffer<double>& values) {
  const auto count = static_cast<double>(comm.sum(count_of(values)));
  const double mean = comm.sum(parallel::sum_of(values)) / count;
  for (double& value : values) value -= mean;
  const double length =
      std::sqrt(comm.sum(std::transform_reduce(values.begin(), values.end(), values.begin(), 0.0)));
  for (double& value : values) value *= 1 / length;
  return length > 1e-9 * std::abs(mean) * std::sqrt(count);
}

struct StandardisedScore {
  StandardisedScore(const parallel::Comm& comm, const Texts& labels, std::span<const double> score,
                    std::size_t k)
      : values(score.begin(), score.end()),
        places(parallel::mean_positions(comm, score)),
        varies(standardise(comm, values)) {
    standardise(comm, places);
    for (const parallel::Ranked& node : parallel::best_of(comm, score, labels, k))
      best.push_back(node.number);
    std::sort(best.begin(), best.end());
  }
  Buffer<double> values;
  Buffer<double> places;
  bool varies;
  std::vector<std::int64_t> best;
};

}  // namespace

std::vector<Comparison> compare_scores(const parallel::Comm& comm, const Texts& labels,
                                       const std::vector<Score>& exact,
                                       const std::vector<Score>& approximations, std::size_t k) {
  std::vector<StandardisedScore> profiles;
  profiles.reserve(exact.size());
  for (const Score& score : exact) profiles.emplace_back(comm, labels, score.values, k);
  std::vector<Comparison> comparisons;
  for (const Score& approximation : approximations) {
    runtime::stop_if_requested(comm);
    runtime::repeat_progress();
    const StandardisedScore b(comm, labels, approximation.values, k);
    for (std::size_t e = 0; e < exact.size(); ++e) {
      const StandardisedScore& a = profiles[e];
      const auto correlation = [&](const Buffer<double>& x, const Buffer<double>& y) {
        return a.varies && b.varies
                   ? std::clamp(comm.sum(std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0)), -1.0,
                                1.0)
                   : NAN;
      };
      std::vector<std::int64_t> both;
      std::set_intersection(a.best.begin(), a.best.end(), b.best.begin(), b.best.end(),
                            std::back_inserter(both));
      comparisons.push_back({exact[e].name, approximation.name, correlation(a.values, b.values),
                             correlation(a.places, b.places),
                             static_cast<double>(both.size()) / static_cast<double>(a.best.size())});
    }
  }
  return comparisons;
}

}  // namespace temporank::analysis
