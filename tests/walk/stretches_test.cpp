#include "temporank/walk/stretches.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Stretches, SumAnyRangeOfRowsUnderEveryRule) {
  for (const Model& model : with_web_models({Model{0.3}, Model{0.5, true, 0.03}})) {
    for (const Table& table : {random_table(1, 20, 80, 40, 5), random_table(2, 20, 80, 1)}) {
      const Reference reference(table, model);
      const std::vector<Values> series = reference.time_series(reference.uniform());
      const Built built(table, model);
      // Each node has a range of its own, which may be empty, or reach beyond the cycle.
      const auto range_of = [&](std::size_t node) {
        const std::uint64_t hash = hash_text(built.network.nodes.labels[node]);
        const auto first = static_cast<std::int64_t>(hash % series.size());
        return std::pair(first, first + static_cast<std::int64_t>(mix(hash) % 25));
      };
      const auto nodes = walk::accumulate_stretches<double>(
          built.walk, built.walk.uniform(), [&](double& sum, const walk::Stretch& stretch) {
            sum += stretch.sum(range_of(stretch.node).first, range_of(stretch.node).second);
          });
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        double expected = 0;
        for (std::int64_t row = range_of(i).first; row < std::min(range_of(i).second, count_of(series));
             ++row)
          expected += series[row].at(std::string(built.network.nodes.labels[i]));
        EXPECT_NEAR(nodes[i].sums, expected, 1e-13);
      }
    }
  }
}

}  // namespace
}  // namespace temporank::test
