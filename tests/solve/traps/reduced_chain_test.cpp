#include "temporank/solve/traps/reduced_chain.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(ReducedChain, TimesTheSkippedVisitsItHasTheResidualOfTheCycle) {
  // x (I - R) = (x G) (I - P) for any x. The traps are shallow, so that doubles can check it.
  for (const bool directed : {false, true}) {
    const Table table = planted_traps_table(1, 12, 4, 4);
    const Model model{0.5, directed, directed ? 1e-3 : 0};
    const Built built(table, model);
    const auto ignore = [](double /*done*/) {};
    const solve::StateGraph graph(built.walk, ignore);
    Buffer<std::uint32_t> nodes(built.walk.size());
    std::iota(nodes.begin(), nodes.end(), 0U);
    solve::Escapes escapes;
    solve::search_for_traps(
        built.walk, graph, nodes, {0.1, 40, 5},
        [&](std::uint32_t node, solve::Escape escape) { escapes[node] = std::move(escape); }, ignore);
    ASSERT_GT(world().sum(escapes.size()), 2U);
    const parallel::Groups groups(world(), built.network.nodes.component);
    const solve::ReducedChain chain(built.walk, groups, graph, escapes);

    Buffer<double> x(nodes.size());
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = unit_interval(hash_text(built.network.nodes.labels[i]));
    Buffer<linalg::Extended> expanded(x.size());
    Buffer<linalg::WideDouble> wide(x.size());
    for (std::size_t i = 0; i < x.size(); ++i)
      wide[i] = linalg::to_wide_double(expanded[i] = linalg::Extended(x[i]));
    Buffer<linalg::Extended> extended = expanded;
    chain.expand(expanded);
    Buffer<double> v(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) v[i] = static_cast<double>(expanded[i]);
    Buffer<double> expected = built.own(Reference(table, model).cycle(built.values(v)));
    for (std::size_t i = 0; i < x.size(); ++i) expected[i] += x[i] - v[i];

    Buffer<float> single(x.begin(), x.end());
    chain.multiply(x, 1);
    chain.multiply(single, 1);
    chain.multiply(wide);
    chain.multiply(extended);
    for (std::size_t i = 0; i < x.size(); ++i) {
      EXPECT_NEAR(x[i], expected[i], 1e-11);
      EXPECT_NEAR(single[i], expected[i], 1e-5);
      EXPECT_NEAR(static_cast<double>(wide[i]), expected[i], 1e-11);
      EXPECT_NEAR(static_cast<double>(extended[i]), expected[i], 1e-11);
    }
  }
}

}  // namespace
}  // namespace temporank::test
