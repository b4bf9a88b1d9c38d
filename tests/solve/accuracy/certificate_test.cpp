#include "temporank/solve/accuracy/certificate.hpp"

#include "support/support.hpp"
#include "temporank/linalg/norms.hpp"

namespace temporank::test {
namespace {

solve::Solution certified(Built& built, solve::Solver solver = solve::Solver::automatic,
                          double tolerance = 1e-8) {
  scores::RankingOptions options;
  options.solve = {solver, tolerance};
  options.solve.certify = true;
  return built.rank(options).solution;
}

TEST(Certificate, BoundsTheErrorOfEverySolverAndModel) {
  for (const Model& model : with_web_models(
           {Model{0.5}, Model{0}, Model{0.5, true}, Model{0.7, true, 0.01}, Model{0.3, false, 1e-4}})) {
    Table table = random_table(1, 20, 50, 7);
    for (Row& row : table) row.weight = 0.1 + unit_interval(hash_text(row.source + row.target));
    const Values truth = Reference(table, model).v1();
    Built built(table, model);
    for (const auto& [name, solver] : solve::solver_names()) {
      const solve::Solution solution = certified(built, solver);
      EXPECT_TRUE(solution.converged && solution.error_proved) << name << ": " << solution.failure_reason;
      EXPECT_LE(apart(built.values(solution.v1), truth), solution.error_estimate + 1e-15) << name;
    }
  }
}

TEST(Certificate, SaysWhatItCouldProve) {
  Built built(trap_table());
  const solve::Solution too_fine = certified(built, solve::Solver::automatic, 1e-18);
  EXPECT_FALSE(too_fine.converged);
  EXPECT_TRUE(too_fine.error_proved);
  EXPECT_THAT(spelled(too_fine.failure_reason),
              HasSubstr(fmt::format("at most {:.1e}", too_fine.error_estimate)));

  // The power method is wrong in a trap, and the proof says by how much.
  const solve::Solution trapped = certified(built, solve::Solver::power);
  EXPECT_FALSE(trapped.converged);
  EXPECT_NEAR(trapped.error_estimate, apart(built.values(trapped.v1), Reference(trap_table()).v1()), 1e-5);
}

TEST(Certificate, ARoughDensityGetsABoundThatStillHoldsForEachNode) {
  const Table table = communities_table(1, 2, 30, 0.1);
  Built built(table);
  const parallel::Groups groups(world(), built.network.nodes.component);
  const solve::Domain domain(groups, Buffer<double>(groups.count(), 1.0));
  const Values truth = closed_form(table, 0.5);
  Buffer<double> rough = built.own(truth);
  for (std::size_t i = 0; i < rough.size(); ++i)
    rough[i] *= built.network.nodes.labels[i].starts_with("c0") ? 1.001 : 1;
  domain.normalise(rough);
  solve::Checkpoint unsaved(built.walk);
  solve::CycleBudget budget(unsaved, built.report, 1000);
  const solve::ReducedChain chain(built.walk, groups);
  solve::Gmres gmres(built.walk, domain);
  solve::ProbeState probe;
  solve::RelativeState state;
  solve::RelativeSolver solver(chain, domain, gmres, budget, rough, probe, state);
  probe.observed = 1;
  solver.run(1, 1);  // which only measures the residual
  Buffer<linalg::Extended> bounded = solve::prove_errors(chain, solver, gmres).value();
  domain.normalise(bounded);
  const Buffer<double> own_truth = built.own(truth);
  for (std::size_t i = 0; i < bounded.size(); ++i)
    EXPECT_LE(std::abs(rough[i] - own_truth[i]), bounded[i].narrow().error);
  EXPECT_GT(linalg::distance(world(), rough, own_truth), 1e-4);
  EXPECT_LT(solve::distance_bound(world(), bounded, rough), 0.05);
}

TEST(Certificate, TeleportationBoundsTheErrorOfAnyDensity) {
  const Table table = random_table(2, 15, 40, 30);
  const Model model{0.5, true, 0.05};
  const Reference reference(table, model);
  const Built built(table, model);
  const double error = apart(reference.uniform(), reference.v1());
  EXPECT_THAT(solve::prove_by_contraction(built.walk, built.walk.uniform()),
              AllOf(testing::Ge(error), testing::Le(3 * error)));
  EXPECT_LT(solve::prove_by_contraction(built.walk, built.own(reference.v1())), 1e-14);
}

}  // namespace
}  // namespace temporank::test
