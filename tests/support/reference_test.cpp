
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Reference, GivesValuesFoundByHand) {
  EXPECT_LT(
      apart(Reference(small_table()).temporank(), {{"a", 20.0 / 51}, {"b", 65.0 / 204}, {"c", 59.0 / 204}}),
      1e-14);
}

TEST(Reference, GivesTheLongRunMeanOfPeriodicAndSplitWalks) {
  const Table table{{0, "a", "b"}, {0, "a", "c"}, {0, "x", "y"}};
  EXPECT_LT(apart(Reference(table, {0}).v1(), {{"a", 0.3}, {"b", 0.15}, {"c", 0.15}, {"x", 0.2}, {"y", 0.2}}),
            1e-14);
}

TEST(Reference, DrainsTransientNodes) {
  const Table table{{0, "a", "b", 3}, {0, "a", "c", 1}};
  EXPECT_LT(apart(Reference(table, {0.5, true}).v1(), {{"a", 0}, {"b", 7.0 / 12}, {"c", 5.0 / 12}}), 1e-14);
}

}  // namespace
}  // namespace temporank::test
