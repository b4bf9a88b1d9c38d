#include <rapidcheck.h>

#include "support/support.hpp"
#include "temporank/input/contacts/generate.hpp"
#include "temporank/linalg/norms.hpp"

namespace temporank::test {
namespace {

/// Returns the solution, which must be within its stated error of the truth, and that within the tolerance.
solve::Solution expect_solved(Built& built, const Values& truth,
                              const scores::RankingOptions& options = as_if_large()) {
  solve::Solution solution = built.rank(options).solution;
  EXPECT_TRUE(solution.converged) << solution.failure_reason;
  EXPECT_LE(solution.error_estimate, options.solve.tolerance);
  EXPECT_LE(apart(built.values(solution.v1), truth), solution.error_estimate + 1e-14);
  EXPECT_EQ(solution.error_proved, options.solve.certify);
  return solution;
}

TEST(Irreducible, PlantedTrapsAreEliminated) {
  int eliminated = 0;
  EXPECT_TRUE(rc::check([&] {
    const auto seed = *rc::gen::arbitrary<std::uint32_t>();
    const Table table = planted_traps_table(seed, *rc::gen::inRange(4, 16), *rc::gen::inRange(1, 6),
                                            *rc::gen::element(10.0, 40.0, 200.0, 3000.0));
    const Model model{*rc::gen::element(0.1, 0.5, 0.9), false,
                      *rc::gen::weightedElement<double>({{4, 0}, {1, 1e-9}})};
    Built built(table, model, {}, seed % 8 == 0 ? walk::MatrixForm::aij : walk::MatrixForm::compact);
    scores::RankingOptions options = as_if_large();
    options.solve.certify = seed % 2 == 1 && model.teleport == 0;
    const solve::Solution solution = built.rank(options).solution;
    RC_LOG() << "q = " << model.q << " on\n" << text_of(table) << solution.failure_reason;
    RC_ASSERT(solution.converged);
    RC_ASSERT(apart(built.values(solution.v1), Reference(table, model).v1()) <=
              solution.error_estimate + 1e-13);
    eliminated += solution.solver == "elimination+gmres" ? 1 : 0;
  }));
  EXPECT_GT(eliminated, 30);
}

TEST(Irreducible, PlantedSlowModesAreWithinTheStatedError) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Table table = communities_table(seed, 2 + static_cast<int>(seed % 2), 40 << (seed % 5),
                                          std::pow(10.0, -static_cast<double>(seed % 6)));
    Built built(table);
    scores::RankingOptions options = as_if_large();
    options.solve.solver = seed < 6 ? solve::Solver::gmres : solve::Solver::automatic;
    options.solve.tolerance = seed % 4 == 0 ? 1e-3 : 1e-8;
    expect_solved(built, closed_form(table, 0.5), options);
  }
}

TEST(Irreducible, ARightAnswerIsNotRefusedForItsCondition) {
  // A condition of about 1e7 times the rounding of doubles is far above this tolerance.
  const Table table = communities_table(1, 2, 500, 1e-3);
  Built built(table);
  scores::RankingOptions options = as_if_large();
  options.solve = {solve::Solver::gmres, 1e-10};
  expect_solved(built, closed_form(table, 0.5), options);
}

TEST(Irreducible, TrapsOfManyNodesAreAggregatedAndForAProofFoundByDeeperSearches) {
  const Table table = communities_table(2, 12, 30, 1e-40);
  Built built(table);
  scores::RankingOptions options = as_if_large();
  EXPECT_EQ(expect_solved(built, closed_form(table, 0.5), options).solver, "gmres+aggregation");
  options.solve.certify = true;
  EXPECT_EQ(expect_solved(built, closed_form(table, 0.5), options).solver, "elimination+gmres+aggregation");
}

TEST(Irreducible, TrapsTooLargeForAnySearchGetRoots) {
  const Table table = communities_table(3, 3, 600, 1e-40);
  Built built(table);
  scores::RankingOptions options = as_if_large();
  options.solve.certify = true;
  expect_solved(built, closed_form(table, 0.5), options);
}

TEST(Irreducible, GeneratedPhoneRecordsAgreeWithDenseElimination) {
  int eliminated = 0;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    const bool durations = seed % 2 == 1;
    input::GenerateOptions phones{
        input::GenerateOptions::Kind::phone, 300, 1500, 30, 0.1, seed, 0.3, durations ? 0 : 0.35, durations};
    runtime::Report report(world(), runtime::Report::Level::silent);
    network::NetworkOptions daily;
    daily.windows.width = one_day;
    network::Network network =
        network::build_network(world(), input::generate_contacts(world(), phones), daily, report);
    const walk::Steps steps = walk::build_steps(network, report);
    const walk::Walk walk(network, steps, {0.1, {}}, report);
    const auto solve_by = [&](const solve::SolveOptions& options) {
      solve::Checkpoint unsaved(walk);
      return solve::solve(walk, options, unsaved, report);
    };
    const solve::Solution dense = solve_by({solve::Solver::direct});
    const solve::Solution sparse = solve_by(as_if_large().solve);
    EXPECT_TRUE(sparse.converged);
    eliminated += sparse.solver == "elimination+gmres" ? 1 : 0;
    EXPECT_LE(linalg::distance(world(), dense.v1, sparse.v1), dense.error_estimate + sparse.error_estimate);
  }
  EXPECT_GE(eliminated, 4);
}

TEST(Irreducible, TheCapOnCyclesEndsEveryPartAndNeverLeavesAWrongClaim) {
  const Table table = planted_traps_table(4, 20, 4, 400);
  const Values truth = Reference(table).v1();
  Built built(table);
  scores::RankingOptions options = as_if_large();
  options.solve.certify = true;
  const std::int64_t needed = expect_solved(built, truth, options).cycles;
  for (options.solve.max_cycles = 1; options.solve.max_cycles < needed; ++options.solve.max_cycles) {
    const solve::Solution solution = built.rank(options).solution;
    EXPECT_LE(solution.cycles, options.solve.max_cycles);
    EXPECT_LE(apart(built.values(solution.v1), truth), solution.error_estimate + 1e-14);
    EXPECT_NEAR(world().sum(parallel::sum_of(solution.v1)), 1, 1e-12);
    EXPECT_THAT(solution.converged ? "--max-cycles" : spelled(solution.failure_reason),
                HasSubstr("--max-cycles"));
  }
}

}  // namespace
}  // namespace temporank::test
