// A single pass from a given start.
#include "support/support.hpp"

namespace temporank::test {
namespace {

const char* const seeds = "node,weight\nn1,3\nn5,1\n";

Values from_seeds(const Reference& reference) {
  Values x = reference.uniform();
  for (auto& [label, value] : x) value = label == "n1" ? 0.75 : (label == "n5" ? 0.25 : 0);
  return x;
}

TEST(Start, ScoresAreThoseOfOnePassUnderEveryModel) {
  const Scratch folder;
  const Table table = random_table(2, 12, 30, 9, 3);
  folder.write("in", text_of(table));
  folder.write("seeds", seeds);
  for (const Model& model : with_web_models({{0.3}, {0.5, true, 0}})) {
    const Reference reference(table, model);
    for (const std::string start : {"uniform", "@seeds"}) {
      const Values x = start == "uniform" ? reference.uniform() : from_seeds(reference);
      const std::string densities = model.directed ? "changes" : "dense";
      const Outcome outcome =
          run(folder, fmt::format("rank @in -o @r.h5 --csv - --explain --top 12 --densities {} --start {} {}",
                                  densities, start, options_for(model, folder)));
      ASSERT_EQ(outcome.status, Exit::done) << outcome.err;
      const Values mean = mean_of(reference.time_series(x));
      const Values last = reference.cycle(x);
      EXPECT_LT(apart(column_of(outcome.out, "v1"), x), 1e-14);
      EXPECT_LT(apart(column_of(outcome.out, "temporank"), mean), 1e-13);
      EXPECT_LT(apart(column_of(outcome.out, "final"), last), 1e-13);
      const std::string after =
          fmt::format("export @r.h5 --after --top 12 --snapshot {}", reference.snapshots());
      EXPECT_LT(apart(column_of(run(folder, after).out, "density"), last), 1e-13);
      EXPECT_NEAR(std::stod(rows_of(run(folder, "export @r.h5 --after --node n3").out).back().at("density")),
                  last.at("n3"), 1e-13);
      if (model.teleport > 0 || model.jump) continue;
      // Only a node's own first walkers come along no link, and they stay as long as if no others came.
      for (const auto& row : rows_of(run(folder, "export @r.h5 --explain").out)) {
        if (!row.at("partner").empty()) continue;
        const std::string& node = row.at("node");
        double there = x.at(node);
        double sum = 0;
        for (std::int64_t t = 0; t < reference.snapshots(); ++t) {
          Values alone = x;
          for (auto& [label, value] : alone) value = label == node ? there : 0;
          sum += std::exchange(there, reference.forward(alone, t).at(node));
        }
        EXPECT_NEAR(std::stod(row.at("share")), sum / static_cast<double>(reference.snapshots()), 1e-12)
            << node;
      }
    }
  }
}

TEST(Start, ReplicatesStartThereToo) {
  const Scratch folder;
  // No walker can leave the first pair, however its contacts are shuffled or dropped.
  folder.write("in", "0 n1 n5\n1 n1 n5\n2 n1 n5\n3 n5 n1\n0 a b\n1 b c\n2 a c\n3 a b\n");
  folder.write("seeds", seeds);
  const Outcome outcome = run(folder,
                              "rank @in --window 1 -o @r.h5 --csv - --start @seeds --shuffles 5 --resamples "
                              "5 --sort-by final --right-moment");
  ASSERT_EQ(outcome.status, Exit::done) << outcome.err;
  EXPECT_EQ(column_of(outcome.out, "null_mean").at("a"), 0);
  EXPECT_GT(column_of(outcome.out, "null_mean").at("n1"), 0.5);
  EXPECT_EQ(column_of(outcome.out, "rank_worst").at("n5"), 2);
  EXPECT_EQ(column_of(outcome.out, "peak").at("n1"), 0.75);
}

TEST(Start, WhatNeedsAStationaryDensityIsRefused) {
  const Scratch folder;
  folder.write("in", "0 a b\n1 b c\n");
  for (const std::string more : {"--gap", "--in-strength", "--certify", "--stop paper", "--solver gmres"}) {
    const Outcome outcome = run(folder, "rank @in --window 1 -o @r.h5 --start uniform " + more);
    EXPECT_EQ(outcome.status, Exit::bad_input);
    EXPECT_THAT(outcome.err, HasSubstr(more.substr(0, more.find(' ')) + " has no meaning"));
  }
  EXPECT_THAT(run(folder, "rank @in --window 1 -o @r.h5 --sort-by final").err,
              HasSubstr("add --start uniform"));
}

}  // namespace
}  // namespace temporank::test
