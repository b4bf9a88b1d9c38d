
#include "temporank/parallel/sort.hpp"
#include "support/support.hpp"
#include "temporank/parallel/best.hpp"

namespace temporank::test {
namespace {

TEST(Sort, OrdersLikeAStableSort) {
  std::vector<std::uint64_t> keys(5000);
  for (std::size_t k = 0; k < keys.size(); ++k) keys[k] = mix(k % 1700) >> (k % 5 * 15);
  Buffer<std::uint32_t> expected(keys.size());
  std::iota(expected.begin(), expected.end(), 0U);
  std::stable_sort(expected.begin(), expected.end(), [&](auto a, auto b) { return keys[a] < keys[b]; });
  EXPECT_EQ(parallel::order_by(keys), expected);
}

TEST(Sort, TiesShareTheirMeanPosition) {
  std::vector<double> own(world().rank() == 1 ? 0 : 400);
  for (std::size_t k = 0; k < own.size(); ++k)
    own[k] = static_cast<double>(mix(k, world().rank()) % 150) - 70;
  const std::vector<double> all = world().join(own);
  const Buffer<double> positions = parallel::mean_positions(world(), own);
  for (std::size_t k = 0; k < own.size(); ++k) {
    const auto below = std::ranges::count_if(all, [&](double value) { return value < own[k]; });
    EXPECT_EQ(2 * positions[k], 2 * below + std::ranges::count(all, own[k]) - 1);
  }
}

TEST(Sort, TheBestBreakTiesByLabel) {
  Texts labels;
  for (const char* name : {"z", "m"}) labels.push_back(name + std::to_string(9 - world().rank()));
  const std::vector<parallel::Ranked> best = parallel::best_of(world(), std::vector{2.0, 1.0}, labels, 100);
  EXPECT_EQ(count_of(best), 2 * world().size());
  EXPECT_EQ(best.front().label, "z" + std::to_string(10 - world().size()));
  EXPECT_EQ(best.back().label, "m9");
}

}  // namespace
}  // namespace temporank::test
