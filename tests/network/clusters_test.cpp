#include "temporank/network/clusters.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(AggregateEdges, CountEachPairOnOneRankWithoutLoops) {
  network::EdgeCounter counter(world(), 0);  // so it has to grow
  for (int repeat = 0; repeat < 3; ++repeat) {
    Buffer<network::AggregateEdge> added;
    for (input::NodeId k = 0; k < 5000; ++k)
      added.insert(added.end(), {{k, k + 1, 1}, {k + 1, k, 1}, {k, k, 1}});
    counter.add(added);
  }
  const Buffer<network::AggregateEdge> edges = counter.take();
  EXPECT_EQ(world().sum(edges.size()), 5000U);
  EXPECT_GT(count_of(edges), 4000 / world().size());
  for (const network::AggregateEdge& edge : edges) {
    EXPECT_EQ(edge.high, edge.low + 1);
    EXPECT_EQ(edge.contacts, 6 * world().size());
  }
}

TEST(AggregateEdges, KeepTheirContactsWhenClustersMerge) {
  network::EdgeCounter counter(world(), 3);
  Buffer<network::AggregateEdge> added{{7, 0, 10}, {4, 4, 100}, {0, 7, 1000}};
  added.resize(world().root() ? 3 : 0);
  counter.add(added);
  double contacts = 0;
  for (const network::AggregateEdge& edge : counter.take()) contacts += edge.contacts;
  EXPECT_EQ(world().sum(contacts), 1010);
}

}  // namespace
}  // namespace temporank::test
