#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(PageRank, EqualsThePowerMethodOnTheAggregate) {
  for (const Model& model : with_web_models({Model{0.3}})) {
    for (const Table& table :
         {Table{{0, "a", "b"}}, random_table(1, 40, 60, 30, 5), random_table(2, 12, 200, 2)}) {
      Built built(table, model);
      const scores::Ranking ranking = built.rank({{.tolerance = 1e-10}, {"pagerank"}});
      EXPECT_LT(apart(built.values(ranking.score("pagerank").values), Reference(table, model).pagerank()),
                1e-10);
    }
  }
}

}  // namespace
}  // namespace temporank::test
