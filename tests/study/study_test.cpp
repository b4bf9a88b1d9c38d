#include <sstream>

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// The lines of a text, without those that tell of ranks or show rounding.
Lines same_on_any_ranks(const std::string& text) {
  Lines lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) {
    if (!line.starts_with("teams:") && !line.starts_with("partition:"))
      lines.push_back(line.substr(0, line.find("; residual")));
  }
  return lines;
}

void expect_equal_tables(const std::string& csv, const std::string& expected_csv) {
  const auto rows = rows_of(csv);
  const auto expected = rows_of(expected_csv);
  ASSERT_EQ(rows.size(), expected.size());
  ASSERT_GT(rows.size(), 0U);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    for (const auto& [name, cell] : expected[k]) {
      if (rows[k].at(name) == cell) continue;
      EXPECT_NEAR(std::stod(rows[k].at(name)), std::stod(cell), 1e-9) << name;
    }
  }
}

/// Expects the same messages and the same `files` from teams of one rank as from a single team.
void expect_the_same_from_teams(const std::string& options, const std::vector<std::string>& files) {
  const Scratch folder;
  // The last of the periods of 10 comes after one without contacts.
  Table table = random_table(1, 30, 900, 30, 3);
  for (Row& row : table) row.snapshot += row.snapshot >= 20 ? 10 : 0;
  folder.write("in", text_of(table));
  folder.write("weights", "n1,2\nn2,1\nnobody,1\n");
  folder.write("groups", "n1,a\nn2,a\nn3,b\n");
  const std::string line = fmt::format("rank @in {} {}", options_for({}, folder), options);
  const auto read = [&](const std::string& file) {
    return file.ends_with(".h5") ? run(folder, "export @" + file).out : folder.read(file);
  };
  const Outcome alone = run(folder, line + " --teams 1");
  ASSERT_EQ(alone.status, Exit::done) << alone.err;
  std::map<std::string, std::string> expected;
  for (const std::string& file : files) {
    expected[file] = read(file);
    folder.write(file, "");
  }
  const Outcome teams = run(folder, line + " --teams 3");
  EXPECT_EQ(teams.status, Exit::done);
  EXPECT_THAT(alone.err, Not(HasSubstr("teams:")));
  EXPECT_EQ(teams.err.find("of 1 rank take") != std::string::npos, world().size() > 1);
  EXPECT_EQ(same_on_any_ranks(teams.err), same_on_any_ranks(alone.err));
  EXPECT_EQ(teams.out, alone.out);
  for (const auto& [file, text] : expected) expect_equal_tables(read(file), text);
}

TEST(Teams, TakeTheValuesOfQ) {
  expect_the_same_from_teams(
      "-q 0.2,0.4,0.6,0.8 -o @{q}.h5 --csv @{q}.csv --activity --teleport 0.01 --teleport-to @weights",
      {"0.2.h5", "0.6.h5", "0.4.csv", "0.8.csv"});
}

TEST(Teams, TakeThePeriods) {
  expect_the_same_from_teams(
      "--period 10 -q 0.3,0.5 -o @{period}-{q}.h5 --csv @{q}.csv --shuffles 3 --groups @groups",
      {"1-0.5.h5", "4-0.3.h5", "0.3.csv", "0.5.csv"});
}

TEST(Teams, TakeTheReplicates) {
  expect_the_same_from_teams(
      "-o @r.h5 --csv @r.csv --shuffles 7 --resamples 5 --groups @groups --teleport 0.01 --teleport-to "
      "@weights",
      {"r.csv"});
}

TEST(Teams, LeaveTheRunsBeforeOneThatFails) {
  const Scratch folder;
  folder.write("in", text_of(random_table(1, 20, 200, 10)));
  const std::string line = "rank @in -o @{q}.h5 --checkpoint @{q}.c " + options_for({}, folder);
  folder.write("0.4.c", "damaged");
  const Outcome outcome = run(folder, line + " -q 0.2,0.4,0.6 --teams 3");
  EXPECT_EQ(outcome.status, Exit::bad_input);
  EXPECT_THAT(outcome.err, HasSubstr("0.4.c"));
  EXPECT_EQ(rows_of(run(folder, "export @0.2.h5").out).size(), 20U);
}

}  // namespace
}  // namespace temporank::test
