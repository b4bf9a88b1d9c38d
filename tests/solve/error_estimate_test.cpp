#include <rapidcheck.h>

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// Up to three parts, each perhaps in pieces itself.
Table any_table() {
  Table table;
  const double heaviest = *rc::gen::element(1.0, 10.0, 100.0, 1000.0);
  for (int part = *rc::gen::inRange(1, 4); part > 0; --part) {
    const int nodes = *rc::gen::inRange(2, 14);
    for (Row row : random_table(*rc::gen::arbitrary<std::uint32_t>(), nodes, nodes * *rc::gen::inRange(1, 4),
                                *rc::gen::inRange(1, 9), heaviest)) {
      row.source += fmt::format(".{}", part);
      row.target += fmt::format(".{}", part);
      table.push_back(row);
    }
  }
  return table;
}

TEST(ErrorEstimate, ALargerResidualOverrulesIt) {
  solve::Solution solution;
  solution.converged = true;
  solution.error_estimate = 1e-9;
  scores::check_error_against_residual(2e-9, {}, solution);
  EXPECT_EQ(solution.error_estimate, 1e-9);
  scores::check_error_against_residual(1e-7, {}, solution);
  EXPECT_EQ(solution.error_estimate, 1e-7);
  EXPECT_FALSE(solution.converged);
}

TEST(ErrorEstimate, NoSolverClaimsConvergenceForAWrongAnswer) {
  std::map<std::string, int> converged;
  EXPECT_TRUE(rc::check([&] {
    const Table table = any_table();
    Model model{*rc::gen::element(0.01, 0.1, 0.5, 0.9, 0.999),
                *rc::gen::weightedElement<bool>({{4, false}, {1, true}})};
    if (model.directed) model.teleport = *rc::gen::element(0.0, 1e-5, 0.1);
    const Values truth = Reference(table, model).v1();
    Built built(table, model);
    for (const bool certify : {false, true}) {
      scores::RankingOptions options = as_if_large();
      options.solve.certify = certify;
      options.solve.max_cycles = 5000;
      const solve::Solution solution = built.rank(options).solution;
      RC_LOG() << "as if large, at q = " << model.q << " on\n" << text_of(table) << solution.failure_reason;
      // The reference's logarithms lose digits in proportion to the weights.
      RC_ASSERT(apart(built.values(solution.v1), truth) <= solution.error_estimate + 1e-13);
      RC_ASSERT(solution.converged || (model.directed && model.teleport == 0));
    }
    for (const auto& [name, solver] : solve::solver_names()) {
      const solve::Solution solution = built.rank(solver, 1000).solution;
      const double error = apart(built.values(solution.v1), truth);
      RC_LOG() << name << " at q = " << model.q << " on\n" << text_of(table);
      RC_ASSERT(std::isfinite(error));
      const bool may_give_up = solver != solve::Solver::automatic && solver != solve::Solver::direct;
      RC_ASSERT(solution.converged || may_give_up);
      RC_ASSERT((solution.converged ? error : 0) <= 1e-8);
      converged[name] += solution.converged ? 1 : 0;
    }
  }));
  for (const auto& [name, count] : converged)
    EXPECT_GT(3 * count, converged["auto"]) << name << " gives up too often";
}

}  // namespace
}  // namespace temporank::test
