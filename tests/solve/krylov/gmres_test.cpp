#include "temporank/solve/krylov/gmres.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Gmres, ItsPolynomialShowsOneSlowModeAmongManyFastOnes) {
  // The cycle keeps 1 - gap of the walkers on one node, and half of those on all others.
  Built built(random_table(1, 2000, 8000, 1), {0});
  const parallel::Groups groups(world(), built.network.nodes.component);
  const solve::Domain domain(groups, Buffer<double>(groups.count(), 1.0));
  for (const double gap : {1e-2, 1e-6}) {
    solve::Checkpoint unsaved(built.walk);
    solve::CycleBudget budget(unsaved, built.report, 100);
    const solve::CycleOperator op(built.walk, budget, [&](std::span<double> x, std::size_t /*width*/) {
      for (std::size_t i = 0; i < x.size(); ++i)
        x[i] *= built.network.nodes.labels[i] == "n5" ? 1 - gap : 0.5;
    });
    Buffer<double> x;
    const solve::Equation equation{solve::Equation::Kind::transient, op, domain, x,
                                   Buffer<double>(built.walk.size(), 1.0)};
    solve::Refinement refinement(equation, x, "solving");
    solve::Gmres gmres(built.walk, domain);
    EXPECT_TRUE(refinement.step(gmres, 1e-3));
    EXPECT_NEAR(gmres.polynomial_at_zero() / (1 / gap + 2), 1, 1e-3);
  }
}

}  // namespace
}  // namespace temporank::test
