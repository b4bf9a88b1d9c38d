// The rule --sojourn snapshot, through every solver and score that computes a transition.
#include "support/support.hpp"

namespace temporank::test {
namespace {

std::vector<Model> by_snapshot() {
  std::vector<Model> models = with_web_models({{0.3}, {0.8, true, 0.02}});
  for (Model& model : models) model.per_snapshot = true;
  return models;
}

TEST(Sojourn, BySnapshotEverySolverGivesTheReference) {
  const Table table = random_table(4, 14, 90, 5, 5000);
  for (const Model& model : by_snapshot()) {
    const Values want = Reference(table, model).temporank();
    Built built(table, model);
    for (const auto& [name, solver] : solve::solver_names())
      EXPECT_LT(apart(built.values(built.rank(solver).average.temporank), want), 1e-8) << name;
    scores::RankingOptions options = as_if_large();
    options.solve.certify = true;
    const scores::Ranking proved = built.rank(options);
    EXPECT_TRUE(proved.solution.converged && proved.solution.error_proved);
    EXPECT_LE(apart(built.values(proved.solution.v1), Reference(table, model).v1()),
              proved.solution.error_estimate + 1e-14);
    EXPECT_LT(apart(built.values(built.analyse("arrivals").score("arrivals").values),
                    Reference(table, model).arrivals()),
              1e-7);
    Built stock(table, model, {}, walk::MatrixForm::aij);
    EXPECT_LT(apart(stock.values(stock.rank(solve::Solver::gmres).average.temporank), want), 1e-8);
  }
}

TEST(Sojourn, BySnapshotBurstsMakeNoTrapAndACheckpointKnowsTheRule) {
  const Scratch folder;
  folder.write("in", text_of(trap_table()));
  const std::string rank = "rank @in -o @r.h5 --csv - --checkpoint @saved ";
  const Model model{.per_snapshot = true};
  const Outcome outcome = run(folder, rank + options_for(model, folder));
  EXPECT_LT(apart(column_of(outcome.out, "temporank"), Reference(trap_table(), model).temporank()), 1e-8);
  EXPECT_THAT(outcome.err, Not(HasSubstr("deterministic")));
  EXPECT_THAT(run(folder, rank + options_for({}, folder)).err, HasSubstr("belongs to a run with"));
}

}  // namespace
}  // namespace temporank::test
