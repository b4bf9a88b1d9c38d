// The analysis that compares TempoRank and v(1) with their approximations. The positions of the exact scores
// are kept, and those of the approximations are found one at a time.
#include "temporank/scores/compare.hpp"

#include <cmath>

#include "temporank/parallel/best.hpp"
#include "temporank/parallel/groups.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/scores/ranking.hpp"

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

Agreement agreement_of(const parallel::Comm& comm, const PreparedScore& a, const PreparedScore& b) {
  Agreement found;
  if (a.of_values.varies && b.of_values.varies) {
    found.pearson = correlation(comm, a.values, a.of_values, b.values, b.of_values);
    found.spearman = correlation(comm, a.positions, a.of_positions, b.positions, b.of_positions);
  }
  std::vector<std::int64_t> both;
  std::ranges::set_intersection(a.best, b.best, std::back_inserter(both));
  if (!both.empty()) found.overlap = static_cast<double>(both.size()) / static_cast<double>(a.best.size());
  return found;
}

void add_agreement(const Problem& problem, Ranking& ranking) {
  const std::size_t top = problem.options.top;
  if (!problem.options.compare) return;
  const runtime::Phase phase(problem.report, "analyse");
  const network::Network& network = problem.walk.network();
  const auto prepared = [&](const std::string& name) {
    runtime::stop_if_requested(network.comm);
    runtime::repeat_progress();
    return PreparedScore(network.comm, network.nodes.labels, ranking.score(name).values, top);
  };
  const auto number = [](double value) { return std::isnan(value) ? "flat" : fmt::format("{:.3f}", value); };
  const std::array<std::string, 2> names{"temporank", "v1"};
  const std::array<PreparedScore, 2> exact{prepared(names[0]), prepared(names[1])};
  std::array<std::string, 2> lines;
  for (const std::string other : {"in_strength_v1", "aggregate", "in_strength_mean", "pagerank"}) {
    if (!ranking.has(other)) continue;
    const PreparedScore approximation = prepared(other);
    for (std::size_t e = 0; e < exact.size(); ++e) {
      const Agreement found = agreement_of(network.comm, exact[e], approximation);
      const std::string pair = fmt::format("_{}_{}", names[e], other);
      ranking.attributes["pearson" + pair] = found.pearson;
      ranking.attributes["spearman" + pair] = found.spearman;
      ranking.attributes["overlap" + pair] = found.overlap;
      // On directed data `aggregate` is no walk's density, so there it is called by what it is.
      lines[e] += fmt::format(
          "\n  {:<34}{:>9}{:>10}{:>8.0f}%",
          names[e] + " with " + (network.directed && other == "aggregate" ? "out-strength" : other),
          number(found.pearson), number(found.spearman), 100 * found.overlap);
    }
  }
  const std::int64_t k = count_of(exact[0].best);
  ranking.attributes["overlap_k"] = k;
  problem.report.note("{:<36}{:>9}{:>10}{:>9}{}{}", "agreement", "Pearson", "Spearman",
                      fmt::format("top {}", k), lines[0], lines[1]);
}

}  // namespace

Analysis agreement_analysis() {
  return {"", "", {}, add_agreement};
}

Agreement compare_scores(const parallel::Comm& comm, std::span<const double> x, std::span<const double> y,
                         const Texts& labels, std::size_t k) {
  const PreparedScore first(comm, labels, x, k);
  return agreement_of(comm, first, {comm, labels, y, k});
}

}  // namespace temporank::scores
