#include "temporank/solve/krylov/preconditioner.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(SlowNodes, SolveForTheWalkersThatStayAmongThem) {
  // Only a and b have a residual. They meet twice, and in between b meets a node outside.
  Table table = random_table(1, 3000, 40'000, 4);
  table.insert(table.end(), {{0, "a", "b", 2}, {1, "b", "n1"}, {3, "a", "b"}});
  const Built built(table);
  const Values owner = built.values(Buffer<double>(built.walk.size(), world().rank()));
  ASSERT_EQ(owner.at("a"), owner.at("b"));
  Buffer<double> x(built.walk.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = built.network.nodes.labels[i] == "a" ? 1 : (built.network.nodes.labels[i] == "b" ? 3 : 0);
  const solve::SlowNodes slow(built.walk, x, Buffer<double>(x.size(), 1.0), {});
  Buffer<double> y = x;
  slow.improve(x, y, 1);
  // A cycle leaves (a, b) with 1/4 a + 3/4 b and half of 3/4 a + 1/4 b, which they then share equally.
  double a = 1;
  double b = 3;
  for (int sweep = 0; sweep < 4; ++sweep) {
    const double each = (5 * a + 7 * b) / 16;
    a = 1 + each;
    b = 3 + each;
  }
  const Values found = built.values(y);
  EXPECT_NEAR(found.at("a"), a, 1e-12);
  EXPECT_NEAR(found.at("b"), b, 1e-12);
  EXPECT_EQ(found.at("n1"), 0);
}

TEST(SlowNodes, ALargeNetworkIsSolvedWithinItsStatedError) {
  // One snapshot has a closed form. Each node of the core has 12 links, and each pendant pair hangs on a
  // light one.
  constexpr int core = 50'000;
  Table table;
  for (int k = 0; k < 6 * core; ++k) {
    const int source = k % core;
    table.push_back(
        {0, std::to_string(source), std::to_string((source + 1 + mix(k) % (core - 1)) % core), 0.25});
  }
  for (int k = 0; k < 300; ++k) {
    table.push_back({0, fmt::format("a{}", k), fmt::format("b{}", k)});
    table.push_back({0, fmt::format("a{}", k), std::to_string(k), 0.3 + k / 300.0});
  }
  Built built(table);
  const solve::Solution solution = built.rank(as_if_large()).solution;
  EXPECT_THAT(solution.solver, testing::StartsWith("cbgmres"));
  EXPECT_LE(solution.error_estimate, 1e-8);
  EXPECT_LE(apart(built.values(solution.v1), closed_form(table, 0.5)), solution.error_estimate);
}

}  // namespace
}  // namespace temporank::test
