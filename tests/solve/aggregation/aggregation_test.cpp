// A small network of each kind on which walkers spread slowly, against the dense reference.
#include "temporank/solve/aggregation/aggregation.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

constexpr int nodes_of_kinds = 150;
constexpr int snapshots_of_kinds = 12;

struct Kind {
  std::string name;
  Table table;
  Model model = {};
};

/// Gives node k the tie `partner(k)`, with `uses` contacts in random snapshots and of the weight `weight(k)`.
/// A negative partner is none.
void add_ties(Table& table, int count, int uses, const std::function<int(int)>& partner,
              const std::function<double(int)>& weight = {}) {
  for (int k = 0; k < count; ++k) {
    const int other = partner(k);
    for (int use = 0; use < uses && other >= 0 && other != k; ++use) {
      const auto snapshot =
          static_cast<std::int64_t>(table.empty() ? 0 : mix(table.size()) % snapshots_of_kinds);
      table.push_back({snapshot, std::to_string(k), std::to_string(other), weight ? weight(k) : 1});
    }
  }
}

std::vector<Kind> kinds() {
  const auto draw = [](int k, int salt, int below) { return static_cast<int>(mix(k, salt) % below); };
  const auto before = [](int k) { return k - 1; };
  Table chain;
  add_ties(chain, nodes_of_kinds, 5, before);
  Table tree;
  add_ties(tree, nodes_of_kinds, 9, [&](int k) { return k == 0 ? -1 : std::max(0, k - 1 - draw(k, 1, 6)); });
  Table corridor;
  add_ties(corridor, nodes_of_kinds, 3, [](int k) { return k - 2; });
  add_ties(corridor, nodes_of_kinds, 3, [](int k) { return k % 2 == 1 ? k - 1 : -1; });
  Table faint;
  for (const int salt : {1, 2}) {
    add_ties(
        faint, nodes_of_kinds, 2, [&](int k) { return salt == 1 ? k - 1 : draw(k, salt, nodes_of_kinds); },
        [&](int k) { return std::pow(10.0, -draw(k, 5 + salt, 13)); });
  }
  Table villages;
  add_ties(villages, nodes_of_kinds, 2, before, [](int k) { return k % 15 == 0 ? 1e-12 : 1; });
  add_ties(villages, nodes_of_kinds, 2, [&](int k) { return k / 15 * 15 + draw(k, 3, 15); });
  // Each node is there for a few snapshots, so walkers are swept toward the last arrivals.
  Table turnover;
  for (int k = 1; k < nodes_of_kinds; ++k) {
    for (const int other : {k - 1, std::max(0, k - 2 - draw(k, 4, 3))})
      turnover.push_back({k / 3, std::to_string(k), std::to_string(other), 3});
  }
  Table trips = corridor;
  add_ties(trips, nodes_of_kinds - 2, 3, [](int k) { return k + 2; });
  add_ties(trips, nodes_of_kinds, 3, [](int k) { return k % 2 == 0 ? k + 1 : -1; });
  // The densities of this one span over 1,000 powers of ten.
  Table slope = chain;
  add_ties(
      slope, nodes_of_kinds - 1, 5, [](int k) { return k + 1; }, [](int /*k*/) { return 1e-9; });
  return {{"chain", chain},
          {"tree", tree, {0.3}},
          {"corridor", corridor},
          {"faint weights", faint},
          {"faint bridges", villages},
          {"turnover", turnover},
          {"trips", trips, {0.5, true}},
          {"slope", slope, {0.5, true}},
          {"rare teleportation", chain, {0.5, false, 1e-6}},
          {"rare teleportation to a target", trips, {0.5, true, 1e-5, false, {{"7", 1}, {"90", 3}}}}};
}

TEST(Aggregation, SolvesEachKindWithinItsStatedErrorInFewIterations) {
  network::NetworkOptions scattered;
  scattered.partition = network::Partition::scattered;  // Aggregates then span ranks.
  for (const auto& [name, table, model] : kinds()) {
    Built built(table, model, scattered, name == "tree" ? walk::MatrixForm::aij : walk::MatrixForm::compact);
    const parallel::Groups groups(world(), built.network.nodes.component);
    const solve::Domain domain(groups, Buffer<double>(groups.count(), 1.0));
    const solve::ReducedChain chain(built.walk, groups);
    solve::Checkpoint unsaved(built.walk);
    solve::CycleBudget budget(unsaved, built.report, 400);
    solve::AggregationState state;
    const auto aggregation = solve::Aggregation::make(chain, domain, budget, state, built.walk.uniform());
    EXPECT_EQ(aggregation->run(1e-9), solve::Status::done) << name;
    EXPECT_LE(aggregation->error(), 1e-9) << name;
    Buffer<double> density;
    for (const linalg::Extended& entry : aggregation->normalised_density())
      density.push_back(static_cast<double>(entry));
    const Values found = built.values(density);
    double worst = 0;
    for (const auto& [label, truth] : Reference(table, model).v1())
      worst = std::max(worst, truth > 1e-250 ? std::abs(found.at(label) / truth - 1) : found.at(label));
    EXPECT_LE(worst, 2 * aggregation->error() + 1e-11) << name;
  }
}

TEST(Aggregation, AutoSolvesAndProvesEachKind) {
  int aggregated = 0;
  for (const auto& [name, table, model] : kinds()) {
    Built built(table, model);
    const Values truth = Reference(table, model).v1();
    for (const bool certify : {false, true}) {
      scores::RankingOptions options = as_if_large();
      options.solve.certify = certify;
      const solve::Solution solution = built.rank(options).solution;
      EXPECT_TRUE(solution.converged) << name << ": " << spelled(solution.failure_reason);
      EXPECT_LE(apart(built.values(solution.v1), truth), solution.error_estimate + 1e-12) << name;
      aggregated += solution.solver.ends_with("aggregation") ? 1 : 0;
    }
  }
  EXPECT_GE(aggregated, 4);  // GMRES alone is quick enough for most networks of this size.
}

TEST(Aggregation, ItsProbeFindsATrapThatTheFlowsHide) {
  // The leaf swaps its walkers with its host twice, which leaks too little for the test of the structure.
  Table table = kinds()[0].table;
  table.insert(table.end(),
               {{snapshots_of_kinds, "leaf", "70", 18}, {snapshots_of_kinds + 1, "leaf", "70", 19}});
  Built built(table);
  const solve::Solution solution = built.rank(as_if_large()).solution;
  EXPECT_TRUE(solution.converged);
  EXPECT_THAT(solution.solver, HasSubstr("aggregation"));
  EXPECT_LE(apart(built.values(solution.v1), Reference(table).v1()), solution.error_estimate + 1e-12);

  table.back().weight = table.end()[-2].weight = 80;
  Built deep(table);
  const parallel::Groups groups(world(), deep.network.nodes.component);
  const solve::Domain domain(groups, Buffer<double>(groups.count(), 1.0));
  const solve::ReducedChain chain(deep.walk, groups);
  solve::Checkpoint unsaved(deep.walk);
  solve::CycleBudget budget(unsaved, deep.report, 1000);
  solve::AggregationState state;
  const auto aggregation = solve::Aggregation::make(chain, domain, budget, state, deep.walk.uniform());
  EXPECT_NE(aggregation->run(1e-9), solve::Status::done);
  EXPECT_EQ(aggregation->error(), INFINITY);
  const Values modes = deep.values(aggregation->slow_modes());
  EXPECT_EQ(std::ranges::max_element(modes, {}, [](const auto& one) { return std::abs(one.second); })->first,
            "leaf");
}

TEST(Aggregation, DrainsASlowWalkIntoItsSinks) {
  Table table = kinds()[6].table;
  table.insert(table.end(), {{0, "0", "left", 1e-7}, {1, "149", "right", 3e-7}});
  const Model model{0.5, true};
  Built built(table, model);
  const solve::Solution solution = built.rank(as_if_large()).solution;
  EXPECT_TRUE(solution.converged) << spelled(solution.failure_reason);
  EXPECT_THAT(solution.solver, HasSubstr("aggregation"));
  EXPECT_LE(apart(built.values(solution.v1), Reference(table, model).v1()), solution.error_estimate + 1e-12);
}

TEST(Aggregation, DrainsThroughTraps) {
  // Walkers swap between a and b twice in a cycle, and the few that do not reach one sink or the other.
  Table table = kinds()[6].table;
  table.insert(table.end(), {{0, "0", "left"},
                             {1, "149", "a"},
                             {2, "a", "b", 90},
                             {3, "a", "left"},
                             {4, "b", "a", 91},
                             {5, "b", "right"}});
  const Model model{0.5, true};
  Built built(table, model);
  const solve::Solution solution = built.rank(as_if_large()).solution;
  EXPECT_TRUE(solution.converged) << spelled(solution.failure_reason);
  EXPECT_LE(apart(built.values(solution.v1), Reference(table, model).v1()), solution.error_estimate + 1e-12);
}

TEST(Aggregation, ResumesAtAnyPointAndNeverLeavesAWrongClaim) {
  const Table table = kinds()[4].table;
  const Values truth = Reference(table).v1();
  network::NetworkOptions elsewhere;
  elsewhere.partition = network::Partition::scattered;
  Built built(table);
  Built moved(table, {}, elsewhere);
  const std::int64_t whole = built.rank(as_if_large()).solution.cycles;
  for (std::int64_t cap = 20; cap < whole + 8; cap += 7) {
    const Scratch folder;
    const auto solve_on = [&](Built& one, std::int64_t cycles) {
      storage::Output output(world(), folder.path("c"));
      solve::Checkpoint checkpoint(one.walk, &output, 1e6, one.report);
      solve::Solution solution =
          solve::solve(one.walk, {.max_cycles = cycles, .direct_nodes = 0}, checkpoint, one.report);
      EXPECT_LE(apart(one.values(solution.v1), truth), solution.error_estimate + 1e-12) << cap;
      return solution;
    };
    EXPECT_LE(solve_on(built, cap).cycles, cap);
    const solve::Solution resumed = solve_on(moved, 100'000);
    EXPECT_TRUE(resumed.converged) << cap;
    EXPECT_LT(resumed.cycles, 2 * whole) << cap;
  }
}

TEST(Aggregation, ALargeNetworkHasLevelsOnAllRanks) {
  // One snapshot has a closed form. Each stretch of the path has a strength of its own.
  Table table;
  for (int k = 1; k < 40'000; ++k) {
    table.push_back({0, std::to_string(k), std::to_string(k - 1), 0.5 + unit_interval(mix(k / 50))});
    if (k % 3 == 0) table.push_back({0, std::to_string(k), std::to_string(k - 3), 2});
  }
  network::NetworkOptions scattered;
  scattered.partition = network::Partition::scattered;
  Built built(table, {}, scattered);
  const solve::Solution solution = built.rank(as_if_large()).solution;
  EXPECT_TRUE(solution.converged);
  EXPECT_LT(solution.cycles, 250);
  EXPECT_LE(apart(built.values(solution.v1), closed_form(table, 0.5)), solution.error_estimate);
}

}  // namespace
}  // namespace temporank::test
