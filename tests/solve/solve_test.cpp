#include <rapidcheck.h>

#include <random>

#include "support/support.hpp"
#include "temporank/base/text.hpp"

namespace temporank::test {
namespace {

void expect_from_every_solver(const Table& table, const Model& model, const Values& temporank) {
  for (const walk::MatrixForm form : {walk::MatrixForm::compact, walk::MatrixForm::aij}) {
    Built built(table, model, {}, form);
    const auto expect_right = [&](const scores::Ranking& ranking, const std::string& name) {
      EXPECT_TRUE(ranking.solution.converged) << name << ": " << ranking.solution.failure_reason;
      EXPECT_LE(apart(built.values(ranking.average.temporank), temporank), 1e-8) << name;
    };
    expect_right(built.rank(as_if_large()), "auto, as if large");
    for (const auto& [name, solver] : solve::solver_names()) {
      if (form == walk::MatrixForm::compact || solver == solve::Solver::gmres)
        expect_right(built.rank(solver), name);
    }
  }
}

TEST(Solve, EqualsTheDenseReference) {
  for (const Model& model : with_web_models({Model{0.5}, Model{0.05}, Model{0.95}, Model{0},
                                             Model{0.5, true, 0.02}, Model{0.5, true}, Model{0, true}})) {
    for (const Table& table : {small_table(), random_table(1, 40, 200, 12), random_table(2, 40, 30, 9)})
      expect_from_every_solver(table, model, Reference(table, model).temporank());
  }
}

TEST(Solve, OneSnapshotHasAClosedForm) {
  const Table table = random_table(3, 25, 150, 1, 3);
  expect_from_every_solver(table, {0.9}, closed_form(table, 0.9));
}

TEST(Solve, ThePapersTriangleIsUniformAndSaysSo) {
  const Table triangle{{0, "1", "2"}, {1, "1", "3"}, {2, "2", "3"}};
  for (const double q : {0.0, 0.1, 0.5})
    expect_from_every_solver(triangle, {q}, Reference(triangle).uniform());
  Built built(triangle, {0});
  built.rank();
  EXPECT_THAT(built.warnings(), AllOf(HasSubstr("uniform"), HasSubstr("q = 0")));
}

TEST(Solve, TendsToUniformAsQNearsOne) {
  const Table table = random_table(4, 20, 100, 5);
  for (const double rest : {1e-2, 1e-4, 1e-6}) {
    Built built(table, {1 - rest});
    const double spread = apart(built.values(built.rank().average.temporank), Reference(table).uniform());
    EXPECT_LT(spread, rest);
    EXPECT_GT(spread, rest / 100);
  }
}

TEST(Solve, OneSnapshotAtQZeroIsPageRankIfDanglingNodesJump) {
  const Table table = random_table(5, 15, 25, 1);
  const Values pagerank = Reference(table, {0, true}).pagerank();
  expect_from_every_solver(table, {0, true, 0.15, true}, pagerank);
  EXPECT_GT(apart(Reference(table, {0, true, 0.15}).temporank(), pagerank), 0.3);
}

TEST(Solve, JumpsAndTargetsAreWithinTheStatedError) {
  EXPECT_TRUE(rc::check([] {
    const auto seed = *rc::gen::arbitrary<std::uint32_t>();
    const Table table = random_table(seed, *rc::gen::inRange(2, 12), *rc::gen::inRange(1, 50),
                                     *rc::gen::inRange(1, 5), *rc::gen::element(1.0, 6.0));
    Model model{*rc::gen::element(0.0, 0.5, 0.9), *rc::gen::arbitrary<bool>(),
                *rc::gen::element(0.0, 0.01, 0.15), seed % 4 != 0};
    if (seed % 3 == 0) model.target = {{table.front().source, 1}, {table.back().target, 2}};
    Built built(table, model, {}, seed % 5 == 0 ? walk::MatrixForm::aij : walk::MatrixForm::compact);
    scores::RankingOptions options = seed % 7 < 2 ? scores::RankingOptions{} : as_if_large();
    options.solve.certify = *rc::gen::arbitrary<bool>();
    const solve::Solution solution = built.rank(options).solution;
    RC_LOG() << "q = " << model.q << " on\n" << text_of(table) << solution.failure_reason;
    RC_ASSERT(solution.converged);
    RC_ASSERT(apart(built.values(solution.v1), Reference(table, model).v1()) <=
              solution.error_estimate + 1e-13);
  }));
}

TEST(Solve, IgnoresRowOrderLabelsAndWhereTheCycleStarts) {
  Table table = random_table(6, 30, 200, 7);
  const Values scores = Reference(table).temporank();
  Values renamed;
  for (const auto& [label, value] : scores) renamed[std::to_string(hash_text(label) % 1'000'000)] = value;
  std::shuffle(table.begin(), table.end(), std::mt19937(hash_text("order")));
  for (Row& row : table) {
    row = {(row.snapshot + 3) % 7, std::to_string(hash_text(row.target) % 1'000'000),
           std::to_string(hash_text(row.source) % 1'000'000)};
  }
  expect_from_every_solver(table, {}, renamed);
}

TEST(Solve, ATrapIsSolvedOrNamed) {
  Built built(trap_table());
  const Values truth = Reference(trap_table()).v1();
  for (const solve::Solver solver : {solve::Solver::automatic, solve::Solver::direct})
    EXPECT_LT(apart(built.values(built.rank(solver).solution.v1), truth), 1e-12);
  for (const solve::Solver solver : {solve::Solver::power, solve::Solver::slepc, solve::Solver::gmres}) {
    const solve::Solution solution = built.rank(solver, 2000).solution;
    EXPECT_FALSE(solution.converged);
    EXPECT_GE(solution.error_estimate, apart(built.values(solution.v1), truth));
    EXPECT_THAT(spelled(solution.failure_reason),
                AllOf(HasSubstr("trapped"), HasSubstr("--window"), testing::ContainsRegex("'[abcd]'")));
  }
}

TEST(Solve, EliminationSurvivesUnderflow) {
  Table table = trap_table();
  for (Row& row : table) row.weight *= 100;
  Built built(table, {0.01});
  const solve::Solution solution = built.rank(solve::Solver::direct).solution;
  EXPECT_TRUE(solution.converged);
  EXPECT_LT(apart(built.values(solution.v1), Reference(table, {0.01}).v1()), 1e-9);
}

TEST(Solve, ATrapInALargeComponentIsSolvedByAutoAndNamedByGmres) {
  // Walkers on "pit" are swapped out and back for certain, while their host has no other contact. They enter
  // as rarely as they leave, so the pit has the density that its host has at that time.
  Table table = random_table(7, 30'000, 150'000, 20);
  table.insert(table.end(), {{20, "pit", "n1", 60}, {21, "pit", "n1", 60}});
  Built built(table);
  const solve::Solution solution = built.rank().solution;
  EXPECT_TRUE(solution.converged);
  const Values v1 = built.values(solution.v1);
  EXPECT_NEAR(v1.at("pit") / v1.at("n1"), 1, 1e-8);
  EXPECT_THAT(built.rank(solve::Solver::gmres).solution.failure_reason, HasSubstr("'pit'"));
  EXPECT_THAT(refusal([&] { built.rank(solve::Solver::direct); }),
              HasSubstr(grouped(solve::max_direct_nodes)));
}

TEST(Solve, ThePreconditionerPaysOffOnASlowWalk) {
  for (const int nodes : {1000, 8000}) {  // a small network gets it sooner
    Table chain;
    for (int k = 0; k < 3 * nodes; ++k)
      chain.push_back(
          {static_cast<std::int64_t>(mix(k) % 4), std::to_string(k / 3), std::to_string(k / 3 + 1 + k % 3)});
    Built built(chain, {0.8});
    scores::RankingOptions options;
    options.solve = {solve::Solver::gmres, 1e-6, 600};
    EXPECT_TRUE(built.rank(options).solution.converged) << nodes;
    options.solve.solver = solve::Solver::power;
    EXPECT_FALSE(built.rank(options).solution.converged) << nodes;
  }
}

TEST(Solve, OneUndirectedSnapshotHasAClosedForm) {
  Table table = random_table(5, 60, 70, 1, 30);
  table.push_back({0, "x", "y", 1e-9});
  for (const double q : {0.0, 0.5}) {
    Built built(table, {q});
    const solve::Solution solution = built.rank().solution;
    EXPECT_EQ(solution.cycles, 1);
    EXPECT_LE(apart(built.values(solution.v1), Reference(table, {q}).v1()), solution.error_estimate + 1e-13);
  }
}

TEST(Solve, AnAnswerThatCanBeProvedIsNotRefusedForRounding) {
  // The direct solver takes the rounding of so large a power of q at its worst.
  const Table table{{0, "a", "b", 1e9 + 0.5}, {1, "b", "c"}, {2, "c", "d"}, {3, "d", "e"}, {4, "e", "a"}};
  Table certain = table;
  certain[0].weight = 1000;  // Walkers then cross that link no less surely, as far as doubles can tell.
  Built built(table);
  const solve::Solution solution = built.rank().solution;
  EXPECT_TRUE(solution.converged) << spelled(solution.failure_reason);
  EXPECT_LE(apart(built.values(solution.v1), Reference(certain).v1()), solution.error_estimate + 1e-13);
}

TEST(Solve, TheToleranceThatAFailureAdvisesIsMet) {
  Built built(random_table(6, 40, 200, 5));
  scores::RankingOptions options;
  options.solve.tolerance = 1e-19;
  const std::string reason = spelled(built.rank(options).solution.failure_reason);
  ASSERT_THAT(reason, AllOf(HasSubstr("rounding"), HasSubstr("--tol "), Not(HasSubstr("weights"))));
  options.solve.tolerance = std::stod(reason.substr(reason.find("--tol ") + 6));
  EXPECT_TRUE(built.rank(options).solution.converged);
}

TEST(Solve, StaysWithinTheCapOnCycles) {
  Built built(random_table(8, 200, 500, 10));
  for (const solve::Solver solver : {solve::Solver::power, solve::Solver::slepc, solve::Solver::gmres}) {
    for (const std::int64_t cap : {1, 2, 5, 20}) {
      const solve::Solution solution = built.rank(solver, cap).solution;
      EXPECT_FALSE(solution.converged);
      EXPECT_LE(solution.cycles, cap);
      EXPECT_THAT(spelled(solution.failure_reason), HasSubstr("--max-cycles"));
    }
  }
}

TEST(Solve, ThePapersRuleStopsWhereThePaperSaysAndTellsItsError) {
  const Table table = random_table(9, 30, 90, 6);
  const Reference reference(table);
  Values x = reference.uniform();
  std::int64_t cycles = 0;
  for (double squares = 1; std::sqrt(squares / static_cast<double>(x.size())) >= 1e-6; ++cycles) {
    const Values before = std::exchange(x, reference.cycle(x));
    squares = 0;
    for (const auto& [label, value] : x) squares += std::pow(value - before.at(label), 2);
  }
  Built built(table);
  scores::RankingOptions options;
  options.solve.paper_rule = true;
  const solve::Solution solution = built.rank(options).solution;
  EXPECT_EQ(solution.cycles, cycles);
  EXPECT_LT(apart(built.values(solution.v1), x), 1e-13);
  EXPECT_NEAR(solution.error_estimate, apart(x, reference.v1()), 1e-8);
}

}  // namespace
}  // namespace temporank::test
