#include "support/support.hpp"

namespace temporank::test {
namespace {

/// One column of the rows that a table of all periods has for one of them.
Values in_period(const std::string& csv, int period) {
  Values values;
  for (const auto& row : rows_of(csv)) {
    if (row.at("period") == std::to_string(period)) values[row.at("node")] = std::stod(row.at("temporank"));
  }
  return values;
}

TEST(Periods, EachIsRankedAloneAndTheLastEndsWithTheData) {
  const Scratch folder;
  const Table table = random_table(5, 10, 200, 11, 3);
  folder.write("in", text_of(table));
  const Outcome outcome =
      run(folder, "rank @in --period 4 --period-step 2 -o @{period}.h5 --csv - " + options_for({}, folder));
  ASSERT_EQ(outcome.status, Exit::done) << outcome.err;
  EXPECT_THAT(outcome.out, testing::ContainsRegex("^rank,node,temporank[^\n]*,period,period_start\n"));
  for (int period = 1; period <= 5; ++period) {
    Table part = table;
    for (Row& row : part) row.snapshot -= 2 * (period - 1);
    std::erase_if(part, [](const Row& row) { return row.snapshot < 0 || row.snapshot >= 4; });
    const Values want = Reference(part).temporank();
    EXPECT_LT(apart(in_period(outcome.out, period), want), 1e-9) << period;
    EXPECT_LT(apart(column_of(run(folder, fmt::format("export @{}.h5", period)).out, "temporank"), want),
              1e-9);
  }
  EXPECT_EQ(rows_of(outcome.out).back().at("period_start"), "8");
}

TEST(Periods, MonthsOfEventsEqualSeparateRunsAndAnEmptyOneIsSkipped) {
  const Scratch folder;
  folder.write("in",
               "time,source,target,event\n2024-01-20,a,b,up\n2024-01-25,b,c,up\n2024-02-03,a,b,down\n2024-02-"
               "20,b,c,down\n"
               "2024-04-02,a,c,up\n2024-04-09,c,d,up\n2024-05-12,a,d,up\n");
  const std::string rank = "rank @in --event event --window 1w --csv - ";
  const Outcome all = run(folder, rank + "--period 1mo -o @{period}.h5 --follow d");
  EXPECT_THAT(all.err, AllOf(HasSubstr("period 3, from 2024-03-01T00:00:00Z, has no contacts"),
                             HasSubstr("period 1 has no node 'd'"), HasSubstr("4 with 2:")));
  for (const int month : {1, 2, 4, 5}) {
    const std::string until = month == 5 ? "" : fmt::format("--until 2024-0{}-01", month + 1);
    const Outcome alone = run(folder, fmt::format("{} -o @r.h5 --from 2024-0{}-01 {}", rank, month, until));
    EXPECT_LT(apart(in_period(all.out, month), column_of(alone.out, "temporank")), 1e-12) << month;
  }
}

TEST(Periods, SnapshotFilesAreCounted) {
  const Scratch folder;
  folder.write("1", "a b\nb c\n");
  folder.write("2", "a c\nc d\n");
  folder.write("3", "a d\nd b\nd c\n");
  const std::string options = " --snapshot-files --web --csv - -o @{period}.h5";
  const Outcome all = run(folder, "rank @1 @2 @3 --period 2 --period-step 1" + options);
  EXPECT_LT(apart(in_period(all.out, 2), column_of(run(folder, "rank @2 @3" + options).out, "temporank")),
            1e-12);
  EXPECT_EQ(rows_of(all.out).back().at("period_start"), "2");
  EXPECT_THAT(run(folder, "rank @1 @2 @3 --period 1d" + options).err, HasSubstr("must be a number of them"));
}

TEST(Periods, TheSummaryTellsChangeFromNoise) {
  const Scratch folder;
  // Two hubs have the same leaves in both periods, and a leaf takes the place of the second.
  std::string text;
  for (int period = 0; period < 2; ++period) {
    for (int k = 0; k < 30; ++k) text += fmt::format("{} hub l{} {}\n", period, k, 1 + k);
    for (int k = 0; k < 9; ++k)
      text += fmt::format("{} {} l{} 9\n", period, period == 0 ? "old" : "l0", 20 + k);
    text += fmt::format("{} old hub 0.5\n", period);
  }
  folder.write("in", text);
  const Outcome change =
      run(folder, "rank @in --period 1 --top 3 -o @{period}.h5 " + options_for({}, folder));
  EXPECT_THAT(change.err, AllOf(HasSubstr("2 of the top 3 stay"), HasSubstr("rose: 'l0' (32 to 2)"),
                                HasSubstr("fell: 'old' (2 to 32)"), Not(HasSubstr("noise"))));
  run(folder, "generate --nodes 300 --contacts 4000 --days 30 -o @calls");
  EXPECT_THAT(run(folder, "rank @calls --window 2h --period 10d --no-reliability -o @{period}.h5").err,
              HasSubstr("probably noise"));
}

TEST(Periods, EachHasItsOwnFilesAndCheckpoint) {
  const Scratch folder;
  folder.write("in", "0 a b\n1 b c\n2 a c\n3 a b\n");
  const std::string rank = "rank @in --window 1 --period 2 -q 0.1,0.5 --checkpoint @s{q}.c --csv @{q}.csv ";
  EXPECT_THAT(run(folder, rank + "-o @{q}.h5").err, HasSubstr("put {period} in the name"));
  EXPECT_THAT(folder.names(), ElementsAre("in"));
  run(folder, rank + "-o @{q}-{period}.h5");
  const std::string first = folder.read("0.1.csv");
  EXPECT_THAT(folder.names(), testing::IsSupersetOf({"0.1-1.h5", "0.5-2.h5", "0.5.csv", "s0.1-p2.c"}));
  EXPECT_THAT(run(folder, rank + "-o @{q}-{period}.h5").err, HasSubstr("resumed from checkpoint"));
  EXPECT_EQ(folder.read("0.1.csv"), first);
}

}  // namespace
}  // namespace temporank::test
