
#include "support/support.hpp"

namespace temporank::test {
namespace {

Values exact_in_strength(const Reference& reference) {
  std::vector<Values> all;
  for (std::int64_t t = 0; t < reference.snapshots(); ++t)
    all.push_back(reference.cycle(reference.uniform(), t));
  return mean_of(all);
}

TEST(InStrength, EqualsTheMeanOverAllStartTimes) {
  for (const Model& model : with_web_models({Model{0.3}, Model{0.5, true, 0.03}})) {
    for (const Table& table : {small_table(), random_table(1, 20, 50, 45, 5)}) {
      const Reference reference(table, model);
      Built built(table, model);
      const scores::Ranking ranking = built.analyse("in-strength");
      EXPECT_LT(apart(built.values(ranking.solution.in_strength_v1), reference.cycle(reference.uniform())),
                1e-13);
      EXPECT_LT(apart(built.values(ranking.score("in_strength_mean").values), exact_in_strength(reference)),
                1e-13);
    }
  }
}

TEST(InStrength, ASampleIsWithinItsStandardError) {
  Built built(random_table(2, 30, 3000, 500));
  const scores::Ranking exact = built.analyse("in-strength");
  const scores::Ranking sample =
      built.rank({.solve = {}, .analyses = {"in-strength"}, .seed = 5, .in_strength_samples = 100});
  double squares = 0;
  for (std::size_t i = 0; i < built.walk.size(); ++i)
    squares += std::pow((sample.score("in_strength_mean")[i] - exact.score("in_strength_mean")[i]) /
                            sample.score("in_strength_error")[i],
                        2);
  EXPECT_NEAR(std::sqrt(world().sum(squares) / 30), 1, 0.5);
}

}  // namespace
}  // namespace temporank::test
