#include "temporank/walk/halo.hpp"

#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Relay, EachRankHasAboutTwiceTheRootOfTheRanksAsPeers) {
  for (int ranks = 1; ranks < 150; ++ranks) {
    std::vector<std::set<int>> peers(ranks);
    for (int source = 0; source < ranks; ++source) {
      for (int destination = 0; destination < ranks; ++destination) {
        const int relay = walk::relaying_rank(ranks, source, destination);
        peers[source].insert(relay);
        peers.at(relay).insert(destination);
      }
    }
    for (const std::set<int>& own : peers) EXPECT_LE(count_of(own), 2 * std::sqrt(ranks) + 1) << ranks;
  }
}

TEST(Relay, RelayedRoundsGiveTheSameScores) {
  const SmallMessages bound;
  for (const Model& model : with_web_models({Model{0.3}, Model{0.8, true, 0.05}, Model{0.5, true}})) {
    const Table table = random_table(1, 40, 500, 12, model.q > 0.4 ? 3 : 1);
    const Reference reference(table, model);
    for (const solve::Solver solver : {solve::Solver::gmres, solve::Solver::direct}) {
      Built built(table, model);
      walk::plan_relays(world(), built.steps.steps, model.directed, 0);
      int relayed = 0;
      for (const walk::Step& step : built.steps.steps) relayed += step.out.relays != nullptr ? 1 : 0;
      EXPECT_GE(relayed, 10);
      EXPECT_LT(apart(built.values(built.rank(solver).average.temporank), reference.temporank()), 1e-8);
    }
  }
}

}  // namespace
}  // namespace temporank::test
