
#include "support/support.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::test {
namespace {

scores::Ranking rank_with(const std::string& path, Built& built, const scores::RankingOptions& options) {
  storage::Output output(world(), path);
  solve::Checkpoint checkpoint(built.walk, &output, 1e6, built.report);
  return scores::rank_nodes({built.walk, options, checkpoint, built.report});
}

TEST(Checkpoint, EachSolverResumesWhereAnotherStopped) {
  const Table table = random_table(1, 40, 70, 8);
  network::NetworkOptions elsewhere;
  elsewhere.partition = network::Partition::scattered;
  Built built(table);
  Built moved(table, {}, elsewhere);
  for (const auto& [first, then] : {std::pair(solve::Solver::power, solve::Solver::slepc),
                                    {solve::Solver::slepc, solve::Solver::gmres},
                                    {solve::Solver::gmres, solve::Solver::power}}) {
    const Scratch folder;
    scores::RankingOptions options;
    options.solve = {first, 1e-4};
    const std::int64_t spent = rank_with(folder.path("c"), built, options).solution.cycles;
    options.solve = {then, 1e-9};
    const solve::Solution solution = rank_with(folder.path("c"), moved, options).solution;
    EXPECT_LT(apart(moved.values(solution.v1), Reference(table).v1()), 1e-9);
    EXPECT_GT(solution.history.cycle.at(0), spent);
    EXPECT_LT(solution.history.residual.at(0), 1e-4);
  }
}

TEST(Checkpoint, ResumesWithJumpsAndTargets) {
  const Table table = random_table(4, 30, 500, 3);
  network::NetworkOptions elsewhere;
  elsewhere.partition = network::Partition::scattered;
  for (const Model& model : web_models()) {
    const Scratch folder;
    Built built(table, model);
    Built moved(table, model, elsewhere);
    scores::RankingOptions options;
    options.solve = {solve::Solver::power, 1e-2};
    const std::int64_t spent = rank_with(folder.path("c"), built, options).solution.cycles;
    const solve::Solution solution = rank_with(folder.path("c"), moved, as_if_large()).solution;
    EXPECT_LT(apart(moved.values(solution.v1), Reference(table, model).v1()), 1e-8);
    EXPECT_GT(solution.history.cycle.at(0), spent);
  }
}

TEST(Checkpoint, EliminationResumesAtAnyPoint) {
  const Table table = planted_traps_table(2, 25, 5, 300);
  network::NetworkOptions elsewhere;
  elsewhere.partition = network::Partition::scattered;
  Built built(table);
  Built moved(table, {}, elsewhere);
  const Values truth = Reference(table).v1();
  const std::int64_t whole = built.rank(as_if_large()).solution.cycles;
  for (const std::int64_t cap : {whole / 3, 2 * whole / 3, whole - 2, whole}) {
    const Scratch folder;
    scores::RankingOptions options = as_if_large();
    options.solve.max_cycles = cap;
    const std::int64_t spent = rank_with(folder.path("c"), built, options).solution.cycles;
    const solve::Solution solution = rank_with(folder.path("c"), moved, as_if_large()).solution;
    EXPECT_TRUE(solution.converged) << cap;
    EXPECT_LE(apart(moved.values(solution.v1), truth), solution.error_estimate + 1e-14) << cap;
    EXPECT_LT(solution.cycles - spent, cap < whole ? whole : 8) << cap;
  }
}

TEST(Checkpoint, ASignalOnOneRankStopsAll) {
  Built built(random_table(2, 40, 70, 8));
  for (const auto& [name, solver] : solve::solver_names()) {
    const Scratch folder;
    scores::RankingOptions options = as_if_large();
    options.solve.solver = solver;
    runtime::request_stop(world().rank() == world().size() - 1);
    EXPECT_THAT(refusal([&] { rank_with(folder.path("c"), built, options); }, Exit::interrupted),
                HasSubstr("saved"));
    runtime::request_stop(false);
    EXPECT_THAT(folder.names(), ElementsAre("c"));
    EXPECT_TRUE(rank_with(folder.path("c"), built, options).solution.converged);
  }
}

TEST(Checkpoint, RefusesAnotherWalkAndDamage) {
  const Scratch folder;
  Table table = random_table(3, 300, 900, 8);
  const auto why = [&](const Model& model, Time width = one_second,
                       network::Repeats repeats = network::Repeats::add) {
    network::NetworkOptions options;
    options.repeats = repeats;
    options.windows.width = width;
    Built built(table, model, options);
    scores::RankingOptions gmres;
    gmres.solve.solver = solve::Solver::gmres;
    return refusal([&] { rank_with(folder.path("c"), built, gmres); });
  };
  EXPECT_EQ(why({}), "");
  EXPECT_THAT(why({0.4}), HasSubstr("q = 0.5"));
  EXPECT_THAT(why({}, 2 * one_second), HasSubstr("window"));
  EXPECT_THAT(why({0.5, true}), HasSubstr("different data"));
  EXPECT_THAT(why({0.5, false, 0, true}), HasSubstr("--dangling"));
  EXPECT_THAT(why({0.5, false, 0, false, {{"n1", 1}}}), HasSubstr("--teleport-to"));
  EXPECT_THAT(why({0.5, false, 0.1}), HasSubstr("--teleport 0"));
  EXPECT_THAT(why({}, one_second, network::Repeats::once), HasSubstr("different data"));
  table[5].snapshot ^= 1;
  EXPECT_THAT(why({}), HasSubstr("different data"));
  table[5].snapshot ^= 1;
  table[5].weight = 2;
  EXPECT_THAT(why({}), HasSubstr("different data"));
  table[5].weight = 1;
  std::string bytes = folder.read("c");
  const std::uint64_t key = hash_text("n7", 2);
  bytes[bytes.find(std::string_view(reinterpret_cast<const char*>(&key), sizeof key))] ^= 1;
  folder.write("c", bytes);
  EXPECT_THAT(why({}), HasSubstr("damaged"));
}

struct SampleState {
  std::int64_t count = 0;
  Buffer<double> reals;
  Buffer<std::uint8_t> levels;
  std::vector<bool> flags;
  void name_members(const auto& name) {
    name("count", count);
    name("reals", reals);
    name("levels", levels);
    name("flags", flags);
  }
};

TEST(Checkpoint, KeepsAStateThroughARunThatDoesNotUseItUnlessItIsForgotten) {
  const Scratch folder;
  Built built(small_table());
  const auto run_and_save = [&](const std::function<void(solve::Checkpoint&)>& work) {
    storage::Output output(world(), folder.path("c"));
    solve::Checkpoint checkpoint(built.walk, &output, 1e6, built.report);
    work(checkpoint);
    checkpoint.save();
  };
  SampleState given{std::int64_t{1} << 40U, built.own({{"a", 0.5}, {"b", 0}, {"c", 3}}), {}, {}};
  given.levels.assign(given.reals.begin(), given.reals.end());
  given.flags.assign(given.reals.begin(), given.reals.end());
  run_and_save([&](solve::Checkpoint& checkpoint) {
    checkpoint.state<SampleState>("kept_") = checkpoint.state<SampleState>("lost_") = given;
  });
  run_and_save([](solve::Checkpoint& checkpoint) { checkpoint.forget("lost_"); });
  run_and_save([&](solve::Checkpoint& checkpoint) {
    const SampleState& kept = checkpoint.state<SampleState>("kept_");
    EXPECT_EQ(std::tie(kept.count, kept.reals, kept.levels, kept.flags),
              std::tie(given.count, given.reals, given.levels, given.flags));
    EXPECT_EQ(checkpoint.state<SampleState>("lost_").count, 0);
    EXPECT_TRUE(checkpoint.state<SampleState>("lost_").flags.empty());
  });
}

TEST(Checkpoint, RefusesADamagedValue) {
  const Scratch folder;
  Built built(small_table());
  storage::Output output(world(), folder.path("c"));
  const double value = 0.123456789;
  solve::Checkpoint checkpoint(built.walk, &output, 1e6, built.report);
  checkpoint.state<SampleState>().reals.assign(built.walk.size(), value);
  checkpoint.save();
  std::string bytes = folder.read("c");
  bytes[bytes.find(std::string_view(reinterpret_cast<const char*>(&value), sizeof value))] ^= 1;
  folder.write("c", bytes);
  EXPECT_THAT(refusal([&] { solve::Checkpoint(built.walk, &output, 1e6, built.report).save(); }),
              HasSubstr("damaged"));
}

}  // namespace
}  // namespace temporank::test
