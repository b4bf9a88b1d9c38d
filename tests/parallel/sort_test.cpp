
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

TEST(Sort, ManySplittersComeFromASampleThatIsSortedInParts) {
  constexpr std::size_t parts = 300;
  const std::size_t count = world().rank() == 1 ? 0 : 100'000;
  const std::vector<double> splitters = parallel::choose_splitters(
      world(), count, parts, [](std::size_t k) { return unit_interval(mix(k, world().rank())); });
  ASSERT_EQ(splitters.size(), parts - 1);
  EXPECT_TRUE(std::ranges::is_sorted(splitters));
  for (std::size_t p = 1; p < parts; ++p) EXPECT_NEAR(splitters[p - 1], static_cast<double>(p) / parts, 0.01);
}

TEST(Sort, TheBestAreThoseOfASortOfAll) {
  Texts labels;
  std::vector<double> scores;
  for (int k = 0; k < (world().rank() == 1 ? 0 : 500); ++k) {
    labels.push_back(fmt::format("{}/{}", k, world().rank()));
    scores.push_back(static_cast<double>(mix(k, world().rank()) % 20));
  }
  std::vector<std::pair<double, std::string>> sorted;
  for (const auto& [label, score] : values_of(labels, scores)) sorted.emplace_back(-score, label);
  std::ranges::sort(sorted);
  const std::vector<parallel::Ranked> best = parallel::best_of(world(), scores, labels, 70);
  const std::vector<double> found = parallel::values_of(world(), best, scores);
  ASSERT_EQ(best.size(), 70U);
  for (std::size_t k = 0; k < best.size(); ++k) EXPECT_EQ(std::pair(-found[k], best[k].label), sorted[k]);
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
