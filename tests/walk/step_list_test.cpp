#include "temporank/walk/step_list.hpp"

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
    step.pairs = std::span(pairs).first(std::min(pairs.size(), (std::size_t{1} << k) - 1));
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
    EXPECT_EQ(std::ranges::count(step.pairs, 4U, &walk::IsolatedPair::b), std::min(50'000, (1 << k) - 1));
    EXPECT_TRUE(std::ranges::equal(step.edge_weights, weights));
    EXPECT_TRUE(std::ranges::equal(step.out.active, active));
    EXPECT_EQ(step.in.size(), k % 2 == 0 ? 3U : 0U);
    EXPECT_TRUE(std::ranges::equal(step.active_delays, std::span(active).first(k % 4)));
  }
}

}  // namespace
}  // namespace temporank::test
