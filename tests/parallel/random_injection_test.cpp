#include "temporank/parallel/random_injection.hpp"

#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(RandomInjection, AllOutcomesAreEquallyLikely) {
  const parallel::Comm alone(MPI_COMM_SELF);
  const std::vector<std::int64_t> names{5, 6, 70};
  std::map<Buffer<std::int64_t>, double> counts;
  for (std::uint64_t seed = 0; seed < 24'000; ++seed)
    ++counts[parallel::random_injection(alone, names, 4, seed)];
  EXPECT_EQ(counts.size(), 24U);
  double chi_squared = 0;
  for (const auto& [places, count] : counts) chi_squared += (count - 1000) * (count - 1000) / 1000;
  EXPECT_LT(chi_squared, 50);  // With 23 degrees of freedom, chance exceeds this once in a thousand.
}

TEST(RandomInjection, PlacesDifferAndDoNotDependOnTheRanks) {
  for (const auto& [items, count] :
       {std::pair(1000, 1000LL), {1000, 4'000'000'000'000'000'000LL}, {2, 2LL}}) {
    std::vector<std::int64_t> all(items);
    std::iota(all.begin(), all.end(), 0);
    const Buffer<std::int64_t> expected =
        parallel::random_injection(parallel::Comm(MPI_COMM_SELF), all, count, 7);
    const std::set<std::int64_t> distinct(expected.begin(), expected.end());
    EXPECT_EQ(distinct.size(), all.size());
    EXPECT_THAT(distinct, testing::Each(AllOf(testing::Ge(0), testing::Lt(count))));
    // Rank 1 has no item, and the others share some.
    std::vector<std::int64_t> own = all;
    std::erase_if(
        own, [](std::int64_t name) { return world().rank() == 1 || (!world().root() && name % 3 != 0); });
    Buffer<std::int64_t> own_expected;
    for (const std::int64_t name : own) own_expected.push_back(expected[name]);
    EXPECT_EQ(parallel::random_injection(world(), own, count, 7), own_expected);
  }
}

}  // namespace
}  // namespace temporank::test
