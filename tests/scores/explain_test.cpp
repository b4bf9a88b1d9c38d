
#include "support/support.hpp"

namespace temporank::test {
namespace {

/// The strength of each node, and the weight of each arc, in each snapshot.
struct Weights {
  Weights(const Table& table, bool directed) {
    for (const Row& row : table) {
      add(row.snapshot, row.source, row.target, row.weight);
      if (!directed) add(row.snapshot, row.target, row.source, row.weight);
    }
  }
  void add(std::int64_t t, const std::string& from, const std::string& to, double weight) {
    strength[{t, from}] += weight;
    arcs[{t, from, to}] += weight;
  }

  std::map<std::pair<std::int64_t, std::string>, double> strength;
  std::map<std::tuple<std::int64_t, std::string, std::string>, double> arcs;
};

TEST(Explain, EachRowIsWhatTheDenseWalkGivesAndTheSharesAddUp) {
  for (const Model& model : with_web_models({Model{0.3}, Model{0.5, true, 0.03}})) {
    for (const Table& table : {small_table(), random_table(1, 12, 90, 25, 3)}) {
      const Scratch folder;
      folder.write("in", text_of(table));
      run(folder, "rank @in -o @r.h5 --explain --top 12 " + options_for(model, folder));
      const Reference reference(table, model);
      const std::vector<Values> series = reference.time_series(reference.v1());
      Weights weights(table, model.directed);
      Values sums;
      std::size_t links = 0;
      for (const auto& row : rows_of(run(folder, "export @r.h5 --explain").out)) {
        const std::string& node = row.at("node");
        const std::string& partner = row.at("partner");
        sums[node] += std::stod(row.at("share"));
        if (partner.empty()) {
          EXPECT_GE(std::stod(row.at("share")), 0);
          EXPECT_TRUE(model.teleport > 0 || model.jump || row.at("share") == "0") << row.at("share");
          continue;
        }
        ++links;
        const std::int64_t t = std::stoll(row.at("snapshot")) - 1;
        const double s = weights.strength.at({t, partner});
        const double walkers = (1 - model.teleport) * series[t].at(partner) * (1 - std::pow(model.q, s)) *
                               weights.arcs.at({t, partner, node}) / s;
        double stay = 0;
        double remaining = 1;
        for (std::int64_t later = t + 1; remaining > 1e-14; ++later) {
          stay += remaining;
          const double own = weights.strength[{later % reference.snapshots(), node}];
          remaining *= (1 - model.teleport) * (own == 0 && model.jump ? 0 : std::pow(model.q, own));
        }
        EXPECT_NEAR(std::stod(row.at("walkers")), walkers, 1e-12);
        EXPECT_NEAR(std::stod(row.at("stay")), stay, 1e-9);
        EXPECT_NEAR(std::stod(row.at("share")), walkers * stay / static_cast<double>(reference.snapshots()),
                    1e-10);
      }
      EXPECT_EQ(links, weights.arcs.size());
      EXPECT_LT(apart(sums, reference.temporank()), 1e-10);
    }
  }
}

TEST(Explain, CoversTheBestAndTheFollowedNodesInOrder) {
  const Scratch folder;
  folder.write("in", text_of(random_table(2, 30, 200, 1'000'000)));
  const std::string line = "rank @in -o @r.h5 --densities none " + options_for({}, folder);
  run(folder, line);
  EXPECT_THAT(run(folder, "export @r.h5 --explain").err, HasSubstr("rank again with --explain"));
  const auto best = rows_of(run(folder, "export @r.h5").out);
  const std::string last = best.back().at("node");
  EXPECT_THAT(run(folder, line + " --explain --top 2 --follow " + last).err,
              HasSubstr("why '" + best[1].at("node") + "': of "));
  std::vector<std::string> nodes;
  for (const auto& row : rows_of(run(folder, "export @r.h5 --explain").out)) {
    if (row.at("partner").empty()) nodes.push_back(row.at("node"));
  }
  EXPECT_THAT(nodes, ElementsAre(best[0].at("node"), best[1].at("node"), last));
  EXPECT_THAT(column_of(run(folder, "export @r.h5 --explain --node " + last).out, "share"),
              testing::SizeIs(1));
  EXPECT_THAT(run(folder, "export @r.h5 --explain --node " + best[2].at("node")).err, HasSubstr("--follow"));
}

TEST(Explain, ASinkHasItsWalkersFromTheStart) {
  const Scratch folder;
  folder.write("in", "0 a b 1\n1 b =sink 1\n");
  EXPECT_THAT(run(folder, "rank @in -o @r.h5 --explain --top 1 " + options_for({0.5, true}, folder)).err,
              HasSubstr("started there"));
  const auto rows = rows_of(run(folder, "export @r.h5 --explain").out);
  EXPECT_EQ(rows.at(0).at("node"), "'=sink");
  EXPECT_EQ(rows.at(0).at("stay"), "inf");
  EXPECT_NEAR(std::stod(rows.at(1).at("share")), 1, 1e-8);
}

}  // namespace
}  // namespace temporank::test
