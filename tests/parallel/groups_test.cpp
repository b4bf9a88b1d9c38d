
#include "temporank/parallel/groups.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

void sum_over_all_ranks() {
  const std::int64_t own = 100 + world().rank();
  const parallel::Groups groups(world(), std::vector<std::int64_t>{7, own, 7});
  const Buffer<double> sums = groups.sums(std::vector{1.0, 5.0, 2.0});
  EXPECT_EQ(sums[groups.of(0)], 3 * world().size());
  EXPECT_EQ(sums[groups.of(1)], 5);
  EXPECT_EQ(groups.size(groups.of(2)), 2 * world().size());
  EXPECT_EQ(world().sum<std::int64_t>(groups.leads(groups.of(0)) ? 1 : 0), 1);
}

TEST(Groups, SumOverAllRanks) {
  sum_over_all_ranks();
}

TEST(Groups, SumAlongTheRowsOfTheGridFirst) {
  const Relays relays;
  sum_over_all_ranks();
}

}  // namespace
}  // namespace temporank::test
