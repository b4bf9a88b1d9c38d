#include "temporank/solve/traps/trap_set.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// The answer, and the passes that it took.
std::pair<bool, int> test_structure(const Table& extra) {
  Table table = random_table(1, 2000, 30'000, 20);
  table.insert(table.end(), extra.begin(), extra.end());
  const Built built(table);
  int passes = 0;
  const bool found = solve::may_have_traps(
      built.walk, [](std::size_t /*node*/) { return true; }, [&] { return ++passes > 0; });
  return {found, passes};
}

TEST(Structure, CostsNothingWithoutImprobableMoves) {
  EXPECT_EQ(test_structure({}), std::pair(false, 0));
}

TEST(Structure, TellsAHeavyLinkFromATrap) {
  EXPECT_THAT(test_structure({{20, "leaf", "n1", 60}}), testing::Pair(false, testing::Le(3)));
  EXPECT_TRUE(test_structure({{20, "leaf", "n1", 60}, {21, "leaf", "n1", 60}}).first);
  EXPECT_TRUE(test_structure({{20, "a", "n1", 1e-9}, {21, "a", "b"}, {22, "b", "c"}}).first);
}

}  // namespace
}  // namespace temporank::test
