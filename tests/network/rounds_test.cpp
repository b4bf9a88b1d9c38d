#include "temporank/network/rounds.hpp"

#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

network::NetworkOptions unshared() {
  network::NetworkOptions options;
  options.share_rounds = false;
  return options;
}

/// The number of rounds on all ranks together.
std::int64_t count_rounds(const Built& built) {
  std::vector<std::int64_t> rounds;
  for (const walk::Step& step : built.steps.steps) rounds.push_back(step.snapshot);
  rounds = world().join(rounds);
  return count_of(std::set(rounds.begin(), rounds.end()));
}

Values after_a_cycle(const Built& built) {
  Buffer<double> x(built.walk.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = unit_interval(hash_text(built.network.nodes.labels[i]));
  return built.values(scores::cycle_average(built.walk, x).temporank);
}

TEST(Rounds, AreAsFewAsTheLongestChainHasGroups) {
  Table table;
  std::map<std::string, std::int64_t> levels;
  std::int64_t longest = 0;
  for (Row row : random_table(1, 2000, 3000, 1)) {
    row.snapshot = count_of(table);
    table.push_back(row);
    levels[row.source] = levels[row.target] = std::max(levels[row.source], levels[row.target]) + 1;
    longest = std::max(longest, levels[row.source]);
  }
  EXPECT_EQ(count_rounds(Built(table)), longest);
  EXPECT_EQ(count_rounds(Built(table, {}, unshared())), 3000);
}

TEST(Rounds, AreSharedThoughEachRankHasReadOnlyTwoSnapshots) {
  Table table;
  for (int k = 0; k < 6; ++k) table.push_back({k, fmt::format("a{}", k), fmt::format("b{}", k)});
  EXPECT_EQ(count_rounds(Built(table)), 1);
}

TEST(Rounds, LeaveEveryDensityAsItIs) {
  // The chains of the first keep changing ranks, the second has groups across ranks, and the third several
  // stretches.
  for (const Table& table : {random_table(1, 40, 4000, 3000, 3), random_table(2, 600, 4000, 600),
                             random_table(3, 30'000, 150'000, 40'000)}) {
    for (const Model& model : {Model{0.3}, Model{0.5, true, 1e-4}}) {
      const Built shared(table, model);
      const Built plain(table, model, unshared());
      EXPECT_LT(2 * count_rounds(shared), count_rounds(plain));
      EXPECT_LT(apart(after_a_cycle(shared), after_a_cycle(plain)), 1e-9);
    }
  }
}

}  // namespace
}  // namespace temporank::test
