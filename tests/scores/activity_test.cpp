#include <set>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Activity, EqualsTheSumsOfTheDenseTimeSeries) {
  for (const Model& model : with_web_models({Model{0.3}, Model{0.5, true, 0.03}})) {
    for (const Table& table : {small_table(), random_table(1, 20, 50, 40, 5)}) {
      const Reference reference(table, model);
      const std::vector<Values> series = reference.time_series(reference.v1());
      std::map<std::string, std::set<std::int64_t>> met;
      std::map<std::string, std::set<std::int64_t>> sent;
      for (const Row& row : table) {
        for (const std::string& label : {row.source, row.target}) met[label].insert(row.snapshot);
        sent[row.source].insert(row.snapshot);
        if (!model.directed) sent[row.target].insert(row.snapshot);
      }
      Values present;
      Values active;
      for (const auto& [label, snapshots] : met) {
        present[label] = active[label] = 0;
        for (std::int64_t t = *snapshots.begin(); t <= *snapshots.rbegin(); ++t)
          present[label] += series[t].at(label);
        for (const std::int64_t t : sent[label]) active[label] += series[t].at(label);
      }

      Built built(table, model);
      const scores::Ranking ranking = built.analyse("activity");
      for (std::size_t i = 0; i < built.walk.size(); ++i) {
        const std::string label(built.network.nodes.labels[i]);
        EXPECT_EQ(ranking.score("first_snapshot")[i], *met[label].begin());
        EXPECT_EQ(ranking.score("last_snapshot")[i], *met[label].rbegin());
        EXPECT_EQ(ranking.score("active_snapshots")[i], sent[label].size());
        EXPECT_NEAR(ranking.average.absent[i],
                    ranking.average.temporank[i] - present[label] / static_cast<double>(series.size()), 1e-6);
      }
      for (auto [name, sums] : {std::pair("present", present), {"active", active}}) {
        double total = 0;
        for (const auto& [label, sum] : sums) total += sum;
        for (auto& [label, sum] : sums) sum /= total;
        EXPECT_LT(apart(built.values(ranking.score(name).values), sums), 1e-10) << name;
      }
    }
  }
}

TEST(Activity, WarnsOfLeadersThatAreHardlyEverThere) {
  const Scratch folder;
  Table table = random_table(2, 12, 600, 60);
  const std::string line = "rank @in -o @r.h5 " + options_for({}, folder);
  folder.write("in", text_of(table));
  EXPECT_THAT(run(folder, line).err, Not(HasSubstr("first contact")));
  // Each visitor meets six residents at once, keeps what it has got from them, and is never seen again.
  for (int k = 0; k < 72; ++k)
    table.push_back({5 * (k / 6), fmt::format("visitor{}", k / 6), fmt::format("n{}", k % 12)});
  folder.write("in", text_of(table));
  EXPECT_THAT(run(folder, line).err,
              testing::ContainsRegex(
                  "warning[^\n]*before their first contact or after their last[^\n]*--sort-by active"));
  const Outcome mended = run(folder, line + " --sort-by active");
  EXPECT_THAT(mended.err, Not(HasSubstr("first contact")));
  EXPECT_THAT(mended.out, AllOf(HasSubstr("active"), Not(HasSubstr("visitor"))));
}

}  // namespace
}  // namespace temporank::test
