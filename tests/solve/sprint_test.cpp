
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Sprint, AgreesWithPetscInFewerPasses) {
  const Table table = random_table(1, 60'000, 200'000, 30);
  for (const Model& model : {Model{0.5}, Model{0.5, true, 0.005}}) {
    Built built(table, model);
    const Solution quick = built.rank(Solver::automatic).solution;
    const Solution plain = built.rank(Solver::gmres).solution;
    EXPECT_TRUE(quick.converged);
    EXPECT_LT(distance(world(), quick.v1, plain.v1), quick.error_estimate + plain.error_estimate);
    EXPECT_LT(quick.cycles, model.directed ? plain.cycles + 5 : plain.cycles);
    EXPECT_LE(built.rank(Solver::automatic, 7).solution.cycles, 7);
  }
}

}  // namespace
}  // namespace temporank::test
