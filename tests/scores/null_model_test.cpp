#include "support/support.hpp"

namespace temporank::test {
namespace {

/// Expects what `options` gives from 200 shuffles to be a likely sample of `outcomes`, which are all equally
/// likely.
void expect_a_sample_of(const std::vector<Table>& outcomes, const Table& data, const Model& model,
                        const std::string& options) {
  constexpr double shuffles = 200;
  const Scratch folder;
  folder.write("in", text_of(data));
  const std::string csv = run(folder, fmt::format("rank @in {} -o @r.h5 --csv - --shuffles {} {}",
                                                  options_for(model, folder), shuffles, options))
                              .out;
  std::vector<Values> scores;
  scores.reserve(outcomes.size());
  for (const Table& table : outcomes) scores.push_back(Reference(table, model).temporank());
  for (const auto& [label, mean] : mean_of(scores)) {
    const double observed = column_of(csv, "temporank").at(label);
    double variance = 0;
    double reaching = 0;
    for (const Values& one : scores) {
      variance += std::pow(one.at(label) - mean, 2) / static_cast<double>(scores.size());
      reaching += one.at(label) > observed - 1e-12 ? 1 / static_cast<double>(scores.size()) : 0;
    }
    const double found_mean = column_of(csv, "null_mean").at(label);
    const double found_deviation = column_of(csv, "null_std").at(label);
    EXPECT_NEAR(found_mean, mean, 4 * std::sqrt(variance / shuffles)) << label;
    EXPECT_NEAR(found_deviation / std::sqrt(variance), 1, 0.25) << label;
    EXPECT_NEAR(column_of(csv, "z").at(label), (observed - found_mean) / found_deviation, 1e-9) << label;
    EXPECT_NEAR((column_of(csv, "p").at(label) * (shuffles + 1) - 1) / shuffles, reaching,
                4 * std::sqrt(std::abs(reaching * (1 - reaching)) / shuffles) + 1e-9)
        << label;
  }
}

const Table five_contacts{{0, "a", "b", 2}, {0, "a", "c"}, {2, "b", "c"}, {2, "c", "d"}, {3, "d", "a", 3}};

TEST(NullModel, PermutedTimesAgreeWithTheirEnumeration) {
  std::vector<Table> outcomes;
  std::array<std::int64_t, 5> times{0, 0, 2, 2, 3};
  do {
    Table& table = outcomes.emplace_back(five_contacts);
    for (std::size_t k = 0; k < times.size(); ++k) table[k].snapshot = times[k];
  } while (std::ranges::next_permutation(times).found);
  expect_a_sample_of(outcomes, five_contacts, {}, "");
}

TEST(NullModel, PermutedSnapshotsAgreeWithTheirEnumeration) {
  // TempoRank does not depend on where the cycle starts, so the empty snapshot can stay second.
  std::vector<Table> outcomes;
  std::array<std::int64_t, 3> places{0, 2, 3};
  do {
    for (Row& row : outcomes.emplace_back(five_contacts))
      row.snapshot = places[std::max<std::int64_t>(row.snapshot - 1, 0)];
  } while (std::ranges::next_permutation(places).found);
  expect_a_sample_of(outcomes, five_contacts, {0.3, true, 0.1}, "--null snapshots --seed 5");
}

TEST(NullModel, ShufflesWithinBlocksAgreeWithTheirEnumeration) {
  const Table data{{0, "a", "b", 2}, {0, "a", "c"}, {1, "b", "c"}, {3, "c", "d"}, {4, "d", "a", 3}};
  std::vector<Table> by_times;
  for (const int last : {0, 1, 2}) {
    for (const int swapped : {0, 1}) {
      Table& table = by_times.emplace_back(data);
      for (int k = 0; k < 3; ++k) table[k].snapshot = k == last ? 1 : 0;
      std::tie(table[3].snapshot, table[4].snapshot) = std::pair(3 + swapped, 4 - swapped);
    }
  }
  expect_a_sample_of(by_times, data, {}, "--shuffle-within 3");

  // The cycle is turned so that it starts with a contact. The second block is partial, and stays full.
  std::vector<Table> by_snapshots;
  std::array<std::int64_t, 3> places{0, 1, 2};
  do {
    for (const int swapped : {0, 1}) {
      for (Row& row : by_snapshots.emplace_back(data))
        row.snapshot = row.snapshot < 3 ? places.at(row.snapshot) + 1 : (row.snapshot - 3 == swapped ? 4 : 0);
    }
  } while (std::ranges::next_permutation(places).found);
  expect_a_sample_of(by_snapshots, data, {0.3, true, 0.1}, "--null snapshots --shuffle-within 3");
}

/// Each of ten groups of nodes is there for a tenth of the time, and shares a node with the next.
Table turnover_table() {
  Table table;
  for (int group = 0; group < 10; ++group) {
    for (const Row& row : random_table(group, 6, 40, 8)) {
      const auto label = [&](const std::string& name) {
        return std::to_string(5 * group + std::stoi(name.substr(1)));
      };
      table.push_back({8 * group + row.snapshot, label(row.source), label(row.target)});
    }
  }
  return table;
}

TEST(NullModel, WarnsOfContactsOutsideLifetimesWithARemedyThatWorks) {
  const Scratch folder;
  const std::string line = "rank @in -o @r.h5 --shuffles 2 " + options_for({}, folder);
  folder.write("in", text_of(turnover_table()));
  for (const std::string model : {"", " --null snapshots", " --skip-empty"}) {
    const std::string said = run(folder, line + model).err;
    const std::size_t remedy = said.find("--shuffle-within");
    ASSERT_NE(remedy, std::string::npos) << said;
    const Outcome after = run(
        folder, fmt::format("{}{} {}", line, model, said.substr(remedy, said.find('\n', remedy) - remedy)));
    EXPECT_EQ(after.status, Exit::done);
    EXPECT_THAT(after.err, Not(HasSubstr("lifetimes")));
  }
  EXPECT_THAT(run(folder, line + " --shuffle-within 2.5").err,
              HasSubstr("whole number of windows, such as --shuffle-within 2s"));
  folder.write("in", text_of(random_table(1, 10, 300, 20)));
  EXPECT_THAT(run(folder, line).err, Not(HasSubstr("lifetimes")));
}

TEST(NullModel, AdjustsPAndOrdersItsTiesByZ) {
  const Scratch folder;
  folder.write("in", text_of(random_table(3, 30, 200, 12)));
  const std::string line = "rank @in -o @r.h5 --csv - --shuffles 9 --sort-by p " + options_for({}, folder);
  const auto rows = rows_of(run(folder, line).out);
  double adjusted = 1;
  for (std::size_t k = rows.size(); k-- > 0;) {
    const double p = std::stod(rows[k].at("p"));
    adjusted = std::min(adjusted, p * static_cast<double>(rows.size()) / static_cast<double>(k + 1));
    EXPECT_NEAR(std::stod(rows[k].at("fdr")), adjusted, 1e-12);
    if (k > 0 && rows[k - 1].at("p") == rows[k].at("p")) {
      EXPECT_GE(std::stod(rows[k - 1].at("z")), std::stod(rows[k].at("z")));
    }
  }
  const auto exported = rows_of(run(folder, "export @r.h5 --sort-by fdr").out);
  for (std::size_t k = 0; k < rows.size(); ++k) EXPECT_EQ(exported.at(k).at("node"), rows[k].at("node"));
}

TEST(NullModel, AnInfiniteZComesLast) {
  const Scratch folder;
  // One shuffle has no spread, so every z is infinite, except in the pair, where it is 0.
  folder.write("in", text_of(random_table(3, 12, 60, 6)) + "3 x y 1\n");
  const auto rows = rows_of(
      run(folder, "rank @in -o @r.h5 --csv - --shuffles 1 --sort-by z " + options_for({}, folder)).out);
  EXPECT_EQ(rows.at(0).at("node"), "x");
  EXPECT_THAT(rows.back().at("z"), HasSubstr("inf"));
}

TEST(NullModel, AShuffleThatChangesNothingReachesTheScore) {
  const Scratch folder;
  folder.write("in", text_of(random_table(1, 30, 200, 1)));
  const std::string csv =
      run(folder,
          "rank @in -o @r.h5 --csv - --shuffles 3 --solver power --repeats once " + options_for({}, folder))
          .out;
  EXPECT_THAT(column_of(csv, "p"), AllOf(testing::SizeIs(30), testing::Each(testing::Pair(testing::_, 1))));
  EXPECT_THAT(column_of(csv, "z"), testing::Each(testing::Pair(testing::_, 0)));
}

TEST(NullModel, ACheckpointIsContinuedOnlyByTheSameShuffles) {
  const Scratch folder;
  folder.write("in", text_of(random_table(2, 12, 60, 6)));
  const auto means = [&](const std::string& options, const testing::Matcher<std::string>& message) {
    const Outcome outcome =
        run(folder, fmt::format("rank @in -o @r.h5 --csv - {} {}", options_for({}, folder), options));
    EXPECT_THAT(outcome.err, AllOf(message, HasSubstr("helped most"), HasSubstr("hurt most"),
                                   HasSubstr("multiple testing")));
    return column_of(outcome.out, "null_mean");
  };
  const auto afresh = Not(HasSubstr("the checkpoint has"));
  const Values three = means("--shuffles 3 --checkpoint @c", afresh);
  const Values seven = means("--shuffles 7 --checkpoint @c", HasSubstr("the checkpoint has 3 shuffles"));
  EXPECT_LT(apart(seven, means("--shuffles 7", afresh)), 1e-12);
  EXPECT_LT(apart(three, means("--shuffles 3 --checkpoint @c", afresh)), 1e-12);
  EXPECT_GT(apart(three, means("--shuffles 3 --seed 2 --checkpoint @c", afresh)), 1e-3);
}

TEST(NullModel, AShuffleThatDoesNotConvergeIsNotAveragedIn) {
  // The heavy link traps walkers only if its two contacts fall into different snapshots.
  const Scratch folder;
  folder.write("in", "0 b c 75\n0 b c 75\n1 a b 1\n2 a d 1\n2 a e 1\n3 d e 1\n");
  const std::string line =
      "rank @in -o @r.h5 --csv - --solver gmres --max-cycles 200 " + options_for({}, folder);
  const Outcome failed = run(folder, line + " --shuffles 50");
  EXPECT_EQ(failed.status, Exit::not_converged);
  const std::size_t position = failed.err.find(" of 50 did not converge");
  ASSERT_NE(position, std::string::npos) << failed.err;
  const int solved = std::stoi(failed.err.substr(failed.err.rfind(' ', position - 1))) - 1;
  ASSERT_GT(solved, 0);
  EXPECT_EQ(failed.out, run(folder, fmt::format("{} --shuffles {}", line, solved)).out);
}

}  // namespace
}  // namespace temporank::test
