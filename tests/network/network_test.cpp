
#include "support/support.hpp"

namespace temporank::test {
namespace {

Table ring_table(const std::string& name, int nodes) {
  Table table;
  for (int k = 0; k < nodes; ++k)
    table.push_back({k % 50, name + std::to_string(k), name + std::to_string((k + 1) % nodes)});
  return table;
}

TEST(Network, NumbersComponentsLargestFirst) {
  Table table = ring_table("middle", 40);
  for (const Table& more : {ring_table("large", 3000), Table{{0, "x", "y"}}})
    table.insert(table.end(), more.begin(), more.end());
  const Built all(table);
  const network::Nodes& nodes = all.network.nodes;
  EXPECT_EQ(nodes.total, 3042);
  EXPECT_EQ(nodes.components, 3);
  for (std::size_t i = 0; i < nodes.size(); ++i)
    EXPECT_EQ(nodes.component[i], nodes.labels[i][0] == 'l' ? 0 : (nodes.labels[i][0] == 'm' ? 1 : 2));
}

TEST(Network, KeepsTheLargestComponentAfterRIsFixed) {
  network::NetworkOptions options;
  options.largest_component = true;
  const Built built({{1, "a", "b"}, {2, "a", "c"}, {0, "x", "y"}, {9, "x", "y"}}, {}, options);
  EXPECT_EQ(built.network.nodes.total, 3);
  EXPECT_EQ(built.network.contacts, 2);
  EXPECT_EQ(built.walk.snapshots(), 10);
}

TEST(Network, LocalityCutsLittleAndBothPartitionsBalance) {
  network::NetworkOptions scattered;
  scattered.partition = network::Partition::scattered;
  const walk::Traffic near = Built(ring_table("n", 6000)).steps.traffic;
  const walk::Traffic far = Built(ring_table("n", 6000), {}, scattered).steps.traffic;
  EXPECT_LT(near.cut, 0.01);
  EXPECT_NEAR(far.cut, 1 - 1.0 / world().size(), 0.05);
  EXPECT_LT(std::max(near.imbalance, far.imbalance), 1.01);
}

TEST(Network, StrayTiesDoNotSplitCommunities) {
  constexpr int size = 100;
  Table table;
  for (int k = 0; k < 6 * size; ++k) {
    const auto name = [](int node) { return std::to_string(node); };
    for (const int step : {1, 1, 1, 2, 2, 5, 5, 11, 11})
      table.push_back({0, name(k), name(k / size * size + (k + step) % size)});
    table.push_back({0, name(k), name((k * 7 + size) % (6 * size))});
  }
  EXPECT_LE(Built(table).steps.traffic.cut, 0.12);
}

TEST(Network, FindsOneComponentAlongAPathOfEverStrongerTies) {
  Table table;
  for (int k = 0; k < 200; ++k)
    table.insert(table.end(), k + 1, {0, std::to_string(k), std::to_string(k + 1)});
  EXPECT_EQ(Built(table).network.nodes.components, 1);
}

TEST(Network, ReportsAHub) {
  Table star;
  for (int k = 0; k < 3000; ++k) star.push_back({0, "hub", std::to_string(k % 300)});
  EXPECT_GE(Built(star).steps.traffic.imbalance, std::max(1.0, world().size() / 2.0));
}

TEST(Network, IndependentSnapshotsShareRounds) {
  const Table table = random_table(1, 2000, 3000, 3000);
  network::NetworkOptions options;
  const Built shared(table, {}, options);
  options.share_rounds = false;
  const Built plain(table, {}, options);
  EXPECT_LT(10 * shared.steps.steps.size(), plain.steps.steps.size());
  EXPECT_LE(10 * shared.steps.traffic.rounds, plain.steps.traffic.rounds);
}

TEST(Network, WarnsOfStrayTimes) {
  Table table = ring_table("n", 1000);
  EXPECT_EQ(Built(table).warnings(), "");
  table.push_back({100'000, "n1", "n2"});
  EXPECT_THAT(Built(table).warnings(), AllOf(HasSubstr("stray"), HasSubstr("--until 50")));
}

}  // namespace
}  // namespace temporank::test
