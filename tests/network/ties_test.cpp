#include "temporank/network/ties.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Ties, CountEachPairOnOneRankWithoutLoops) {
  TieCounter counter(world(), 0);  // so it has to grow
  for (int turn = 0; turn < 3; ++turn) {
    Buffer<NodeId> ends;
    for (NodeId k = 0; k < 5000; ++k) ends.insert(ends.end(), {k, k + 1, k + 1, k, k, k});
    counter.add(ends);
  }
  const Buffer<Tie> ties = counter.take();
  EXPECT_EQ(world().sum(ties.size()), 5000U);
  EXPECT_GT(count_of(ties), 4000 / world().size());
  for (const Tie& tie : ties) {
    EXPECT_EQ(tie.high, tie.low + 1);
    EXPECT_EQ(tie.contacts, 6 * world().size());
  }
}

TEST(Ties, KeepTheContactsOfFormerTies) {
  TieCounter counter(world(), 3);
  const std::vector<NodeId> ends{7, 0, 4, 4, 0, 7};
  const std::vector<Tie> former{{1, 2, 10}, {3, 4, 100}, {5, 6, 1000}};
  counter.add(std::span(ends).first(world().root() ? 6 : 0), former);
  double contacts = 0;
  for (const Tie& tie : counter.take()) contacts += tie.contacts;
  EXPECT_EQ(world().sum(contacts), 1010);
}

}  // namespace
}  // namespace temporank::test
