#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Arrivals, EqualTheMovesOfTheDenseWalk) {
  for (const Model& model : with_web_models({Model{0.3}, Model{0.5, true, 0.03}})) {
    for (const Table& table : {small_table(), random_table(1, 20, 80, 40, 5), random_table(2, 12, 200, 2)}) {
      const Reference reference(table, model);
      Built built(table, model);
      EXPECT_LT(apart(built.values(built.analyse("arrivals").score("arrivals").values), reference.arrivals()),
                1e-12);
    }
  }
}

}  // namespace
}  // namespace temporank::test
