
#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

Table ring_table(const std::string& name, int nodes) {
  Table table;
  for (int k = 0; k < nodes; ++k)
    table.push_back({k % 50, name + std::to_string(k), name + std::to_string((k + 1) % nodes)});
  return table;
}

/// So many contacts that the partition samples every second one. A lap has an odd length, so that finds all
/// links.
Table ring_of_many_laps() {
  Table table;
  for (int lap = 0; lap < 70; ++lap) {
    for (const Row& row : ring_table("n", 3001)) table.push_back({lap, row.source, row.target});
  }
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

TEST(Network, StrayLinksDoNotSplitCommunities) {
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

TEST(Network, ClustersMergeByTheirContactsToo) {
  // Pairs are the first clusters. They form a ring of heavy links, with twice as many light ones across it.
  constexpr int pairs = 1000;
  Table table;
  for (int k = 0; k < pairs; ++k) {
    const auto name = [](const char* side, std::uint64_t pair) {
      return side + std::to_string(pair % pairs);
    };
    table.insert(table.end(), 20, {0, name("a", k), name("b", k)});
    table.insert(table.end(), 10, {0, name("b", k), name("a", k + 1)});
    for (const int stray : {1, 2}) table.push_back({0, name("a", k), name("b", mix(k, stray))});
  }
  EXPECT_LT(Built(table).steps.traffic.cut, 0.06);
}

TEST(Network, CountsTheRowsOutsideThePeriod) {
  network::NetworkOptions options;
  options.windows = {one_second, one_second, 3 * one_second};
  const Built built({{0, "a", "b"}, {1, "a", "b"}, {2, "a", "c"}, {3, "a", "c"}}, {}, options);
  EXPECT_EQ(built.network.rows_outside, 2);
}

TEST(Network, FindsOneComponentAlongAPathOfEverHeavierLinks) {
  Table table;
  for (int k = 0; k < 200; ++k)
    table.insert(table.end(), k + 1, {0, std::to_string(k), std::to_string(k + 1)});
  EXPECT_EQ(Built(table).network.nodes.components, 1);
}

TEST(Network, TrafficCountsTheEndsOnEachRankAndThoseBetweenRanks) {
  Table table = random_table(1, 300, 1000, 1);
  for (int k = 0; k < 3000; ++k) table.push_back({0, "hub", fmt::format("n{}", k % 300)});
  const Built built(table);
  const Values owner = built.values(Buffer<double>(built.walk.size(), world().rank()));
  std::vector<double> ends(world().size());
  std::vector<std::int64_t> cut_ends(world().size());
  double cut = 0;
  for (const Row& row : table) {
    const bool crosses = owner.at(row.source) != owner.at(row.target);
    cut += crosses ? 1 : 0;
    for (const std::string& node : {row.source, row.target}) {
      const auto rank = static_cast<std::size_t>(owner.at(node));
      ++ends[rank];
      cut_ends[rank] += crosses ? 1 : 0;
    }
  }
  const walk::Traffic& traffic = built.steps.traffic;
  EXPECT_DOUBLE_EQ(traffic.imbalance, std::ranges::max(ends) / 8000 * world().size());
  EXPECT_DOUBLE_EQ(traffic.cut, cut / 4000);
  EXPECT_EQ(traffic.bytes, 8 * std::ranges::max(cut_ends));
  EXPECT_EQ(traffic.rounds, world().size() > 1 ? 1 : 0);
  EXPECT_EQ(traffic.messages, world().size() - 1);
}

TEST(Network, FindsTheComponentsThatUnionFindDoes) {
  // Most contacts repeat a few links, so the sample of contacts misses most of the others.
  const Table sparse = random_table(2, 6000, 4000, 10);
  Table table;
  for (const Row& row : sparse) {
    table.push_back(row);
    table.insert(table.end(), 60, sparse[table.size() % 5]);
  }
  std::map<std::string, std::string> parent;
  const auto find = [&](std::string node) {
    while (parent.contains(node)) node = parent[node];
    return node;
  };
  for (const Row& row : sparse) {
    const std::string a = find(row.source);
    if (const std::string b = find(row.target); a != b) parent[std::max(a, b)] = std::min(a, b);
  }
  const Built built(table);
  const Buffer<std::int64_t>& component = built.network.nodes.component;
  std::set<std::pair<std::string, double>> pairs;
  std::set<std::string> roots;
  std::set<double> numbers;
  for (const auto& [label, number] : built.values(Buffer<double>(component.begin(), component.end()))) {
    pairs.emplace(find(label), number);
    roots.insert(find(label));
    numbers.insert(number);
  }
  EXPECT_EQ(built.network.nodes.components, count_of(roots));
  EXPECT_EQ(pairs.size(), roots.size());
  EXPECT_EQ(numbers.size(), roots.size());
}

TEST(Network, TheScanAroundAGiantClusterMissesNoContact) {
  // The sample misses many of the leaves, and of the pairs apart from the ring.
  Table table = ring_of_many_laps();
  for (int k = 0; k < 400; ++k) {
    table.push_back({k % 50, fmt::format("leaf{}", k), fmt::format("n{}", k)});
    table.push_back({k % 47, fmt::format("x{}", k), fmt::format("y{}", k / 2)});
  }
  const Built built(table);
  const network::Nodes& nodes = built.network.nodes;
  EXPECT_EQ(nodes.components, 201);
  EXPECT_EQ(nodes.largest_component, 3401);
  Values contacts;
  for (const Row& row : table) {
    ++contacts[row.source];
    ++contacts[row.target];
  }
  EXPECT_EQ(apart(built.values(Buffer<double>(nodes.contacts.begin(), nodes.contacts.end())), contacts), 0);
}

TEST(Network, ALeafThatTheSampleMissesStaysWithItsPartner) {
  Table table = ring_of_many_laps();
  for (int k = 0; k < 3000; k += 10)
    table.push_back({k % 50, fmt::format("leaf{}", k), fmt::format("n{}", k)});
  const Built built(table);
  const Values owner = built.values(Buffer<double>(built.walk.size(), world().rank()));
  int parted = 0;
  for (int k = 0; k < 3000; k += 10)
    parted += owner.at(fmt::format("leaf{}", k)) != owner.at(fmt::format("n{}", k)) ? 1 : 0;
  EXPECT_LT(parted, 2 * world().size());
}

TEST(Network, NoRankGetsMoreNodesThanItsIdsCanName) {
  // Ids of 32 bits leave 18 for a node on 10,000 ranks. A rank may get only nodes with one contact.
  constexpr std::int64_t ranks = 10'000;
  constexpr std::int64_t capacity = 1 << 18;
  for (const std::int64_t nodes : {1'000'000LL, 1'000'000'000LL, 2'100'000'000LL}) {
    const std::int64_t load = network::node_load(40 * nodes, nodes, ranks, capacity);
    EXPECT_LT((40 + load) * nodes / ranks / (1 + load), capacity);
    EXPECT_EQ(load == 9, nodes == 1'000'000);
  }
}

TEST(Network, WarnsOfStrayTimes) {
  Table table = ring_table("n", 1000);
  EXPECT_EQ(Built(table).warnings(), "");
  table.push_back({100'000, "n1", "n2"});
  EXPECT_THAT(Built(table).warnings(), AllOf(HasSubstr("stray"), HasSubstr("--until 50")));
}

}  // namespace
}  // namespace temporank::test
