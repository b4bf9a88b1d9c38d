#include "temporank/walk/steps.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(StepList, GivesBackEveryArrayOfEveryStep) {
  const std::vector<walk::IsolatedPair> pairs(50'000, {3, 4});
  const std::vector<std::uint32_t> active{7, 8, 9};
  const std::vector<double> weights{0.5};
  const std::vector<walk::Message> messages{{1, 3}};
  walk::StepList list;
  for (std::size_t k = 0; k < 17; ++k) {
    walk::Step step;
    step.snapshot = std::int64_t{1} << (3 * k);
    step.pairs = walk::IndexPairs(std::span(pairs).first(std::min(pairs.size(), (std::size_t{1} << k) - 1)));
    step.edge_weights = weights;
    step.out = {active, {}, messages};
    if (k % 2 == 0) step.in = step.out;
    step.active_delays = std::span(active).first(k % 4);
    list.push_back(step);
  }
  for (std::size_t k = 0; k < list.size(); ++k) {
    const walk::Step step = list[k];
    EXPECT_EQ(list.lower_bound(step.snapshot), k);
    EXPECT_EQ(step.snapshot, std::int64_t{1} << (3 * k));
    int right = 0;
    for (std::size_t i = 0; i < step.pairs.size(); ++i)
      right += step.pairs[i].a == 3 && step.pairs[i].b == 4 ? 1 : 0;
    EXPECT_EQ(right, std::min(50'000, (1 << k) - 1));
    EXPECT_TRUE(std::ranges::equal(step.edge_weights, weights));
    EXPECT_TRUE(std::ranges::equal(step.out.active, active));
    EXPECT_EQ(step.in.size(), k % 2 == 0 ? 3U : 0U);
    EXPECT_TRUE(std::ranges::equal(step.active_delays, std::span(active).first(k % 4)));
  }
}

// Only ranks with billions of nodes would otherwise reach the widest formats.
TEST(StepList, KeepsIndicesOfEveryWidthInTheFewestBytes) {
  const auto largest = [](unsigned bits) {
    return static_cast<std::uint32_t>((std::uint64_t{1} << bits) - 1);
  };
  walk::StepList list;
  const auto edges_of = [&](unsigned k) {
    const walk::Edge widest{largest(k / 33), largest(k % 33)};
    return std::vector<walk::Edge>{{0, widest.to / 3}, widest, {widest.from / 3, 0}, {0, 0}, widest};
  };
  for (unsigned k = 0; k < 33 * 33; ++k) {
    const std::vector<walk::Edge> edges = edges_of(k);
    walk::Step step;
    step.snapshot = k;
    step.edges = walk::IndexPairs<walk::Edge>(edges);
    list.push_back(step);
  }
  for (unsigned k = 0; k < 33 * 33; ++k) {
    const std::vector<walk::Edge> edges = edges_of(k);
    const walk::IndexPairs<walk::Edge> stored = list[k].edges;
    ASSERT_EQ(stored.size_bytes(), edges.size() * ((std::max(1U, k / 33) + k % 33 + 7) / 8));
    for (std::size_t i = 0; i < edges.size(); ++i)
      ASSERT_EQ(std::pair(stored[i].from, stored[i].to), std::pair(edges[i].from, edges[i].to)) << k;
  }
}

}  // namespace
}  // namespace temporank::test
