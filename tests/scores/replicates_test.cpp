#include "temporank/scores/replicates.hpp"

#include "support/support.hpp"
#include "temporank/input/contacts/generate.hpp"

namespace temporank::test {
namespace {

/// The null means and the shares in the top of a generated network.
std::array<Values, 3> replicate_columns(std::int64_t rough_contacts, std::int64_t teams) {
  runtime::Report report(world(), runtime::Report::Level::silent);
  scores::RankingOptions options = as_if_large();
  options.analyses = {"shuffles", "resamples"};
  options.shuffles = options.resamples = 3;
  options.reliability = false;
  options.rough_contacts = rough_contacts;
  options.teams = teams;
  scores::Replicator replicator{};
  replicator.network_options.windows.width = one_day;
  network::Network network = scores::build_with_replicator(
      world(), input::generate_contacts(world(), {input::GenerateOptions::Kind::phone, 500, 10'000, 5}),
      options, replicator, report);
  const walk::Steps steps = walk::build_steps(network, report);
  const walk::Walk walk(network, steps, {}, report);
  solve::Checkpoint unsaved(walk);
  const scores::Ranking ranking = scores::rank_nodes({walk, options, unsaved, report, &replicator});
  EXPECT_TRUE(ranking.solution.converged);
  const auto column = [&](const char* name) {
    return values_of(network.nodes.labels, ranking.score(name).values);
  };
  return {column("null_mean"), column("null_std"), column("in_top")};
}

TEST(Replicates, OfALargeNetworkHaveAnErrorFarBelowTheirSpread) {
  const auto [means, deviations, in_top] = replicate_columns(INT64_MAX, 1);
  double spread = 0;
  for (const auto& [label, deviation] : deviations) spread += deviation;
  for (const std::int64_t teams : {1, 3}) {
    const std::array<Values, 3> rough = replicate_columns(0, teams);
    EXPECT_LT(apart(rough[0], means), 1e-3 * spread);
    EXPECT_GT(apart(rough[0], means), 1e-10);
    EXPECT_EQ(rough[2], in_top);
  }
}

}  // namespace
}  // namespace temporank::test
