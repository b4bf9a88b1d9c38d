#include "temporank/scores/window_statistics.hpp"

#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// The statistics by their definition, for windows of `length` snapshots.
scores::WindowStatistics by_definition(const Table& table, std::int64_t length) {
  using Activation = std::pair<std::int64_t, std::string>;
  std::map<Activation, double> strengths;
  std::map<Activation, std::set<std::string>> partners;
  std::set<std::int64_t> busy;
  for (const Row& row : table) {
    busy.insert(row.snapshot / length);
    for (const auto& [node, partner] :
         {std::pair(row.source, row.target), std::pair(row.target, row.source)}) {
      strengths[{row.snapshot / length, node}] += row.weight;
      partners[{row.snapshot / length, node}].insert(partner);
    }
  }
  scores::WindowStatistics statistics{0, *busy.rbegin() + 1, count_of(busy)};
  const double share = 1 / static_cast<double>(strengths.size());
  for (const auto& [activation, strength] : strengths) {
    statistics.mean_strength += share * strength;
    statistics.high_strength += strength > 20 ? share : 0;
    const std::set<std::string>& own = partners.at(activation);
    statistics.isolated_pairs +=
        own.size() == 1 && partners.at({activation.first, *own.begin()}).size() == 1 ? share : 0;
  }
  return statistics;
}

TEST(WindowStatistics, AllWindowsOfOneScanEqualTheirDefinition) {
  const std::vector<std::int64_t> lengths{1, 2, 7, 28, 91, 5000};
  std::vector<Time> windows;
  windows.reserve(lengths.size());
  for (const std::int64_t length : lengths) windows.push_back(Time{length} * one_second);
  input::ReadOptions read = by_position();
  read.weight = "4";
  network::NetworkOptions options;
  options.share_rounds = false;
  runtime::Report report(world(), runtime::Report::Level::silent);
  for (const Table& table :
       {random_table(1, 30, 900, 1000, 9), random_table(2, 4, 300, 200), Table{{0, "a", "b"}}}) {
    const network::Network network =
        network::build_network(world(), read_text(text_of(table), read), options, report);
    const std::vector<scores::WindowStatistics> found = scores::measure_windows(network, windows);
    for (std::size_t w = 0; w < lengths.size(); ++w) {
      const scores::WindowStatistics expected = by_definition(table, lengths[w]);
      EXPECT_EQ(found[w].snapshots, expected.snapshots);
      EXPECT_EQ(found[w].busy_snapshots, expected.busy_snapshots);
      EXPECT_NEAR(found[w].mean_strength, expected.mean_strength, 1e-9);
      EXPECT_NEAR(found[w].isolated_pairs, expected.isolated_pairs, 1e-9) << lengths[w];
      EXPECT_NEAR(found[w].high_strength, expected.high_strength, 1e-9) << lengths[w];
    }
  }
}

}  // namespace
}  // namespace temporank::test
