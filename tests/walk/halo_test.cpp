#include "temporank/walk/halo.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

std::int64_t count_relayed(const walk::Steps& steps) {
  std::int64_t relayed = 0;
  for (const walk::Step& step : steps.steps) relayed += step.out.relays != nullptr ? 1 : 0;
  return relayed;
}

TEST(Relay, RelayedRoundsGiveTheSameScores) {
  const SmallMessages bound;
  const Relays relays;
  for (const Model& model : with_web_models({Model{0.3}, Model{0.8, true, 0.05}, Model{0.5, true}})) {
    const Table table = random_table(1, 40, 500, 12, model.q > 0.4 ? 3 : 1);
    const Reference reference(table, model);
    for (const solve::Solver solver : {solve::Solver::gmres, solve::Solver::direct}) {
      Built built(table, model);
      EXPECT_GE(count_relayed(built.steps), world().size() > 1 ? 10 : 0);
      EXPECT_LT(apart(built.values(built.rank(solver).average.temporank), reference.temporank()), 1e-8);
    }
  }
}

TEST(Relay, ARankPassesValuesOnInARoundWithoutContactsOfItsOwn) {
  const Relays relays;
  const Table table = random_table(2, 30, 200, 400);
  network::NetworkOptions options;
  options.share_rounds = false;
  for (const Model& model : {Model{0.3}, Model{0.8, true, 0.01}}) {
    Built built(table, model, options);
    std::int64_t empty = 0;
    for (const walk::Step& step : built.steps.steps)
      empty += step.pairs.empty() && step.half_edges.empty() && step.active.empty() ? 1 : 0;
    EXPECT_EQ(world().any(empty > 0), world().size() > 2);
    EXPECT_LT(apart(built.values(built.rank(solve::Solver::gmres).solution.v1), Reference(table, model).v1()),
              1e-8);
  }
}

}  // namespace
}  // namespace temporank::test
