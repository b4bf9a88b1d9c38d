#include "temporank/parallel/grid.hpp"

#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Grid, EachRankHasAboutTwiceTheRootOfTheRanksAsPeers) {
  for (int ranks = 1; ranks < 150; ++ranks) {
    const parallel::Grid grid(ranks);
    std::vector<std::set<int>> peers(ranks);
    for (int source = 0; source < ranks; ++source) {
      for (int destination = 0; destination < ranks; ++destination) {
        const int relay = grid.relay(source, destination);
        peers[source].insert(relay);
        peers.at(relay).insert(destination);
      }
    }
    for (const std::set<int>& own : peers) EXPECT_LE(count_of(own), 2 * std::sqrt(ranks) + 1) << ranks;
  }
}

}  // namespace
}  // namespace temporank::test
