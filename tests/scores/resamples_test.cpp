#include <random>

#include "support/support.hpp"

namespace temporank::test {
namespace {

const char* const columns = "rank @in -o @r.h5 --csv - --time 1 --source 2 --target 3 --window 10 --top 3 ";

TEST(Resamples, AgreeWithDrawsOfOurOwn) {
  constexpr int draws = 150;
  const Scratch folder;
  Table table = random_table(1, 9, 70, 60);
  table.push_back({20, "n1", "once"});
  folder.write("in", text_of(table));
  const std::string csv = run(folder, fmt::format("{} --resamples {}", columns, draws)).out;

  std::mt19937_64 random(hash_text("resamples"));
  Values in_top;
  for (int draw = 0; draw < draws; ++draw) {
    const double shift = 10 * unit_interval(random());
    Table kept;
    for (const Row& row : table) {
      const auto snapshot = static_cast<std::int64_t>((static_cast<double>(row.snapshot) + shift) / 10);
      if (unit_interval(random()) >= 0.1) kept.push_back({snapshot, row.source, row.target});
    }
    const Values scores = Reference(kept).temporank();
    for (const auto& node : scores) {
      const auto better =
          std::ranges::count_if(scores, [&](const auto& other) { return other.second > node.second; });
      in_top[node.first] += better < 3 ? 1.0 / draws : 0;
    }
  }
  double total = 0;
  for (const auto& [label, share] : column_of(csv, "in_top")) {
    const double mean = (share + in_top[label]) / 2;
    EXPECT_NEAR(share, in_top[label], 4 * std::sqrt(2 * mean * std::abs(1 - mean) / draws) + 1e-9) << label;
    EXPECT_EQ(column_of(csv, "rank_best").at(label) <= 3, share > 0) << label;
    EXPECT_EQ(column_of(csv, "rank_worst").at(label) > 3, share < 1) << label;
    total += share;
  }
  EXPECT_NEAR(total, 3, 1e-9);
  EXPECT_EQ(column_of(csv, "rank_worst").at("once"), 10);
}

TEST(Resamples, ACheckpointIsContinuedOnlyByTheSameResamples) {
  const Scratch folder;
  folder.write("in", text_of(random_table(2, 12, 60, 60)));
  const auto shares = [&](const std::string& options, const testing::Matcher<std::string>& message) {
    const Outcome outcome = run(folder, columns + options);
    EXPECT_THAT(outcome.err, message) << options;
    return column_of(outcome.out, "in_top");
  };
  const auto afresh = Not(HasSubstr("the checkpoint has"));
  const Values three = shares("--resamples 3 --checkpoint @c", afresh);
  const Values seven = shares("--resamples 7 --checkpoint @c", HasSubstr("the checkpoint has 3 resamples"));
  EXPECT_EQ(seven, shares("--resamples 7", afresh));
  EXPECT_EQ(three, shares("--resamples 3 --checkpoint @c", afresh));
  EXPECT_NE(three, shares("--resamples 3 --sort-by active --checkpoint @c", afresh));
}

TEST(Resamples, TiedNodesShareTheirRanks) {
  const Scratch folder;
  std::string pairs;
  for (int k = 0; k < 60; ++k) pairs += fmt::format("{} a{} b{}\n", k, k % 3, k % 3);
  folder.write("in", pairs);
  const std::string csv = run(folder, std::string(columns) + "--resamples 4").out;
  for (const auto& [name, value] : Values{{"rank_best", 1}, {"rank_worst", 6}, {"in_top", 0.5}})
    EXPECT_THAT(column_of(csv, name),
                AllOf(testing::SizeIs(6), testing::Each(testing::Pair(testing::_, value))));
}

}  // namespace
}  // namespace temporank::test
