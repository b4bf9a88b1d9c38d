#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

Table repeated(const Table& table, int times) {
  Table all;
  for (int k = 0; k < times; ++k) all.insert(all.end(), table.begin(), table.end());
  return all;
}

TEST(Repeats, OnceEqualsATableWithoutThem) {
  for (const bool directed : {false, true}) {
    // The first has snapshots that span blocks, and the second shares rounds.
    for (const Table& table :
         {repeated(random_table(1, 12, 50, 2, 50), 3000), random_table(2, 6, 900, 300, 50)}) {
      std::set<std::tuple<std::int64_t, std::string, std::string>> seen;
      Table distinct;
      Values strength;
      for (const Row& row : table) {
        const auto [low, high] = std::minmax(row.source, row.target);
        if (!seen.insert({row.snapshot, directed ? row.source : low, directed ? row.target : high}).second)
          continue;
        distinct.push_back({row.snapshot, row.source, row.target});
        strength[row.source] += 1;
        strength[row.target] += directed ? 0 : 1;
      }
      const Model model{0.5, directed, directed ? 0.01 : 0};
      network::NetworkOptions options;
      options.repeats = network::Repeats::once;
      Built built(table, model, options);
      const scores::Ranking ranking = built.rank(as_if_large());
      EXPECT_EQ(built.values(ranking.score("strength").values), strength);
      EXPECT_LT(apart(built.values(ranking.average.temporank), Reference(distinct, model).temporank()), 1e-8);
      EXPECT_NE(built.network.fingerprint, Built(distinct, model).network.fingerprint);
    }
  }
}

TEST(Repeats, AreMergedInLongWindows) {
  for (const bool directed : {false, true}) {
    const Table distinct = random_table(3, 30, 200, 3);
    Table weighted = distinct;
    for (Row& row : weighted) row.weight = 600;
    const Model model{0.999, directed, directed ? 0.01 : 0};
    Built built(repeated(distinct, 600), model);
    std::int64_t edges = 0;
    for (const walk::Step& step : built.steps.steps) edges += count_of(step.edges) + count_of(step.out);
    EXPECT_LE(world().sum(edges), 2 * count_of(distinct));
    EXPECT_EQ(built.network.contacts, 600 * count_of(distinct));
    const Values found = built.values(built.rank(as_if_large()).average.temporank);
    EXPECT_LT(apart(found, Reference(weighted, model).temporank()), 1e-8);
  }
}

}  // namespace
}  // namespace temporank::test
