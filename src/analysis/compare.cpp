// Scores are standardised so that each correlation is a dot product. The exact scores are kept in that form,
// and the approximations are standardised one at a time.
#include "temporank/analysis/compare.hpp"

#include <cmath>

#include "temporank/parallel/best.hpp"
#include "temporank/parallel/groups.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::analysis {
namespace {

/// Shifts and scales `values` to a mean of 0 and a 2-norm of 1 over all ranks. Returns false if they are flat
/// to within rounding, in which case the scaled values mean nothing. Collective.
bool standardise(const parallel::Comm& comm, Buffer<double>& values) {
  const auto count = static_cast<double>(comm.sum(count_of(values)));
  const double mean = comm.sum(parallel::sum_of(values)) / count;
  for (double& value : values) value -= mean;
  const double length =
      std::sqrt(comm.sum(std::transform_reduce(values.begin(), values.end(), values.begin(), 0.0)));
  for (double& value : values) value *= 1 / length;
  return length > 1e-9 * std::abs(mean) * std::sqrt(count);
}

/// A score in the forms that the three measures need. The constructor is collective.
struct StandardisedScore {
  StandardisedScore(const parallel::Comm& comm, const Texts& labels, std::span<const double> score,
                    std::size_t k)
      : values(score.begin(), score.end()),
        positions(parallel::mean_positions(comm, score)),
        varies(standardise(comm, values)) {
    standardise(comm, positions);
    for (const parallel::Ranked& node : parallel::best_of(comm, score, labels, k))
      best.push_back(node.number);
    std::sort(best.begin(), best.end());
  }
  Buffer<double> values;
  Buffer<double> positions;        // in sorted order, and standardised, for Spearman's correlation
  bool varies;                     // false if the score is flat
  std::vector<std::int64_t> best;  // the global numbers of the k best nodes, ascending
};

}  // namespace

std::vector<Comparison> compare_scores(const parallel::Comm& comm, const Texts& labels,
                                       const std::vector<Score>& exact,
                                       const std::vector<Score>& approximations, std::size_t k) {
  std::vector<StandardisedScore> standardised_exact;
  standardised_exact.reserve(exact.size());
  for (const Score& score : exact) standardised_exact.emplace_back(comm, labels, score.values, k);
  std::vector<Comparison> comparisons;
  for (const Score& approximation : approximations) {
    runtime::stop_if_requested(comm);
    runtime::repeat_progress();
    const StandardisedScore b(comm, labels, approximation.values, k);
    for (std::size_t e = 0; e < exact.size(); ++e) {
      const StandardisedScore& a = standardised_exact[e];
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
                             correlation(a.positions, b.positions),
                             static_cast<double>(both.size()) / static_cast<double>(a.best.size())});
    }
  }
  return comparisons;
}

}  // namespace temporank::analysis
