#include "temporank/walk/repeated_edges.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(RepeatedEdges, ALargeStepIsMergedOnlyIfItsSampleHasRepeats) {
  for (const std::uint32_t links : {3U, 10'000U, 40'000U}) {
    std::vector<walk::Edge> edges;
    for (std::uint32_t k = 0; k < 40'000; ++k) edges.push_back({k % links / 200, 200 + k % links % 200});
    Buffer<double> weights;
    EXPECT_EQ(walk::merge_repeated_edges(edges, weights, 400, true), links);
    EXPECT_EQ(std::accumulate(weights.begin(), weights.end(), 0.0), links < 40'000 ? 40'000 : 0);
  }
}

}  // namespace
}  // namespace temporank::test
