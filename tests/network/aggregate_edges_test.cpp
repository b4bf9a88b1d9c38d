#include "temporank/network/aggregate_edges.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(AggregateEdges, CountEachPairOnOneRankWithoutLoops) {
  network::EdgeCounter counter(world(), 0);  // so it has to grow
  for (int repeat = 0; repeat < 3; ++repeat) {
    Buffer<contacts::NodeId> ends;
    for (contacts::NodeId k = 0; k < 5000; ++k) ends.insert(ends.end(), {k, k + 1, k + 1, k, k, k});
    counter.add(ends);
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
  const std::vector<contacts::NodeId> ends{7, 0, 4, 4, 0, 7};
  const std::vector<network::AggregateEdge> former{{1, 2, 10}, {3, 4, 100}, {5, 6, 1000}};
  counter.add(std::span(ends).first(world().root() ? 6 : 0), former);
  double contacts = 0;
  for (const network::AggregateEdge& edge : counter.take()) contacts += edge.contacts;
  EXPECT_EQ(world().sum(contacts), 1010);
}

}  // namespace
}  // namespace temporank::test
