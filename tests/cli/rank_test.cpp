
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Rank, ResultsGoToStandardOutputAndTheRestToStandardError) {
  const Scratch folder;
  folder.write("in", "0 a b\n1 a b\n1 a c\n2 b c\n2 c c\n");
  const Outcome table = run(folder, "rank @in --window 1 -o @r.h5");
  EXPECT_THAT(table.out, testing::ContainsRegex("^rank +node.*\n +1 +a +3.921569e-01"));
  EXPECT_THAT(table.err, AllOf(HasSubstr("3 nodes, 4 contacts"), HasSubstr("1 self-contact"),
                               HasSubstr("components: 1")));
  const Outcome csv = run(folder, "rank @in --window 1 -o @r.h5 --csv - --quiet");
  EXPECT_THAT(csv.out,
              testing::MatchesRegex(
                  "rank,node,temporank,v1,strength[^\n]*\n1,a,0.39215686274[^\n]*\n2,b[^\n]*\n3,c[^\n]*\n"));
  EXPECT_EQ(csv.err, "");
}

TEST(Rank, ASweepEqualsSeparateRuns) {
  const Scratch folder;
  run(folder, "generate --nodes 100 --contacts 2000 -o @in");
  run(folder, "rank @in --window 1d -q 0.1,0.9 -o @{q}.h5 --csv @{q}.csv");
  run(folder, "rank @in --window 1d -q 0.9 -o @alone.h5 --csv @alone.csv");
  EXPECT_EQ(folder.read("0.9.csv"), folder.read("alone.csv"));
  EXPECT_NE(folder.read("0.1.csv"), folder.read("alone.csv"));
}

TEST(Rank, AListOfWindowsEqualsSeparateRunsAndTellsWhatIsStable) {
  const Scratch folder;
  run(folder, "generate --nodes 100 --contacts 2000 --days 70 -o @in");
  const Outcome sweep =
      run(folder, "rank @in --window 1mo,1d,24h --top 4 -o @{window}.h5 --csv @{window}.csv");
  run(folder, "rank @in --window 1d -o @alone.h5 --csv @alone.csv");
  EXPECT_EQ(folder.read("1d.csv"), folder.read("alone.csv"));
  EXPECT_NE(folder.read("1mo.csv"), folder.read("alone.csv"));
  EXPECT_THAT(sweep.err, AllOf(HasSubstr("3 of 1mo from"),
                               testing::ContainsRegex("window 24h, q = 0.5 +[0-3] +4 +-?[01].[0-9][0-9]\n"),
                               HasSubstr("in the top 4 of all 3 runs")));
  EXPECT_THAT(run(folder, "inspect @in --window 1mo,1w").out, testing::ContainsRegex("1w +10 .*\n +1mo +3 "));
  EXPECT_THAT(run(folder, "rank @in --window 1,5h -o @r.h5").err,
              AllOf(HasSubstr("of 90min"), HasSubstr("decimal comma")));
}

TEST(Rank, SkippingEmptyWindowsEqualsDataWithoutThemAndKeepsTheTimes) {
  const Scratch folder;
  const Table table = random_table(3, 12, 80, 7);
  Table spread = table;
  for (Row& row : spread) row.snapshot *= row.snapshot * 1'000'000'000;
  folder.write("in", text_of(spread));
  folder.write("close", text_of(table));
  for (const std::string model : {"", " --directed", " --web"}) {
    const std::string line =
        "rank -o @r.h5 --csv - --time 1 --source 2 --target 3 --window 1 --densities changes" + model;
    const std::string expected = run(folder, line + " @close").out;
    EXPECT_EQ(run(folder, line + " @in --skip-empty").out, expected) << model;
  }
  EXPECT_THAT(run(folder, "export @r.h5 --node n1").out,
              AllOf(HasSubstr("\nn1,3,4000000000,"), HasSubstr("\nn1,7,36000000000,")));
  EXPECT_THAT(run(folder, "export @r.h5 --at 4000000001").err, HasSubstr("snapshot 4, from 9000000000"));
  EXPECT_EQ(run(folder, "export @r.h5 --at 36000000001").status, Exit::bad_input);
}

TEST(Rank, WarnsOfALongPauseOnlyIfItDecidesTheRanking) {
  const Scratch folder;
  Table table = random_table(4, 40, 1600, 40);
  for (Row& row : table) row.snapshot += row.snapshot >= 20 ? 400 : 0;
  const std::string line = "rank @in -o @r.h5 " + options_for({}, folder);
  folder.write("in", text_of(table));
  EXPECT_THAT(run(folder, line).err,
              AllOf(HasSubstr("91% of the snapshots lie in 1 pause"), HasSubstr("--skip-empty")));
  EXPECT_THAT(run(folder, line + " --skip-empty").err, Not(HasSubstr("pause")));
  // If all snapshots with contacts are alike, the density never changes.
  table = random_table(4, 40, 200, 1);
  for (std::size_t k = 0; k < 200; ++k) table.push_back({400, table[k].source, table[k].target});
  folder.write("in", text_of(table));
  EXPECT_THAT(run(folder, line).err, Not(HasSubstr("pause")));
}

TEST(Rank, AMissedToleranceIsWrittenAndMarked) {
  const Scratch folder;
  folder.write("in", text_of(trap_table()));
  const Outcome outcome =
      run(folder, "rank @in --time 1 --source 2 --target 3 --weight 4 --window 1 --solver power -o @r.h5");
  EXPECT_EQ(outcome.status, Exit::not_converged);
  EXPECT_THAT(outcome.err, HasSubstr("--solver direct"));
  EXPECT_THAT(run(folder, "export @r.h5").err, HasSubstr("not converged"));
}

TEST(Rank, WarnsOfAWrongUnitAndTellsOfSinks) {
  const Scratch folder;
  folder.write("in", "1600041600000 a b\n1600128000000 a c\n");
  EXPECT_THAT(run(folder, "rank @in --window 1d --directed -o @r.h5").err,
              AllOf(HasSubstr("--time-unit ms"), HasSubstr("sinks:")));
}

TEST(Rank, WarnsOfSinksUnlessTheirWalkersJump) {
  const Scratch folder;
  folder.write("in", "0 a b\n0 b a\n1 a sink\n1 b sink\n");
  EXPECT_THAT(run(folder, "rank @in --window 1 --directed -o @r.h5").err,
              testing::ContainsRegex("warning[^\n]*--web[^\n]*--arrivals"));
  EXPECT_THAT(run(folder, "rank @in --window 1 --web -o @r.h5").err, Not(HasSubstr("warning")));
}

TEST(Rank, WarnsThatRepeatsOnceIgnoresTheWeights) {
  const Scratch folder;
  folder.write("in", text_of(random_table(1, 12, 30, 3, 4)));
  const std::string line = "rank @in --time 1 --source 2 --target 3 --window 1 -o @r.h5 --repeats once";
  EXPECT_THAT(run(folder, line + " --weight 4").err,
              testing::ContainsRegex("weights are ignored[^\n]*--repeats add"));
  EXPECT_THAT(run(folder, line).err, Not(HasSubstr("weights")));
}

TEST(Rank, WebYieldsToTheOptionsBesideIt) {
  const Scratch folder;
  folder.write("in", text_of(random_table(1, 12, 30, 3)));
  const auto csv = [&](const std::string& options) {
    return run(folder, "rank @in --time 1 --source 2 --target 3 --window 1 -o @r.h5 --csv - " + options).out;
  };
  EXPECT_EQ(csv("--web"), csv("--directed --dangling jump --teleport 0.15"));
  EXPECT_EQ(csv("--teleport 0.3 --dangling stay --web"), csv("--directed --teleport 0.3"));
  EXPECT_NE(csv("--web"), csv("--directed --teleport 0.15"));
}

TEST(Rank, SortsByAnyScoreAndComparesWithPageRank) {
  const Scratch folder;
  folder.write("in", "0 a b\n0 b hub\n0 c hub\n1 hub a\n1 c sink\n2 a hub\n");
  const Outcome outcome =
      run(folder, "rank @in --window 1 --directed --arrivals --sort-by pagerank -o @r.h5 --csv @r.csv");
  EXPECT_THAT(outcome.out, testing::ContainsRegex("arrivals +pagerank\n +1 +hub"));
  EXPECT_THAT(outcome.err, AllOf(testing::ContainsRegex("furthest above their PageRank[^\n]*\n +sink"),
                                 HasSubstr("temporank with pagerank"), HasSubstr("with out-strength")));
  EXPECT_THAT(folder.read("r.csv"),
              testing::ContainsRegex("^rank,node,temporank,v1,strength,[^\n]*arrivals,pagerank\n1,hub,"));
  EXPECT_THAT(run(folder, "export @r.h5 --top 1").out, HasSubstr("\n1,hub,"));
  EXPECT_THAT(run(folder, "export @r.h5 --top 1 --sort-by strength").out, HasSubstr("\n1,a,"));
  EXPECT_THAT(run(folder, "rank @in --window 1 --sort-by fame").err, HasSubstr("one of"));
}

TEST(Rank, SaysWhatAFileTellsOfDirection) {
  const Scratch folder;
  folder.write("konect", "% asym unweighted\n1 2 1 100\n2 3 1 200\n");
  EXPECT_THAT(run(folder, "rank @konect --window 50 -o @r.h5").err, HasSubstr("'asym'"));
  EXPECT_THAT(run(folder, "rank @konect --window 50 -o @r.h5 --web").err, Not(HasSubstr("'asym'")));
  folder.write("arrows", "timestamp,head,tail\n1,a,b\n2,b,c\n");
  EXPECT_THAT(run(folder, "rank @arrows --window 1 -o @r.h5 --directed").err, HasSubstr("--source head"));
  EXPECT_THAT(run(folder, "rank @arrows --window 1 -o @r.h5").err, Not(HasSubstr("--source head")));
}

TEST(Rank, WarnsOfLabelsThatLookDamaged) {
  const Scratch folder;
  for (const std::string label : {"NaN", "4.47E+11", "b\u00A0"}) {
    folder.write("in", "time,from,to\n0,a,b\n0,a," + label + "\n");
    EXPECT_THAT(run(folder, "rank @in --window 1 -o @r.h5").err,
                HasSubstr("'" + label + "' is taken for a node"));
  }
}

TEST(Rank, WarnsOfAPlaceholderAndOfDoubledRows) {
  const Scratch folder;
  const auto said = [&](const std::function<std::string(const Row&)>& more, const std::string& options = "") {
    std::string text = "time,from,to,side\n";
    for (const Row& row : random_table(1, 40, 400, 100'000))
      text += fmt::format("{},{},{},out\n{}", row.snapshot, row.source, row.target, more(row));
    folder.write("in", text);
    return run(folder, "rank @in --window 9000 -o @r.h5 --no-reliability " + options).err;
  };
  EXPECT_THAT(said([](const Row& /*row*/) { return ""; }), Not(HasSubstr("warning")));
  for (const std::string label : {"-1", "Unknown", "0"}) {
    const auto unknown_peer = [&](const Row& row) {
      return fmt::format("{},{},{},out\n", row.snapshot, row.source, label);
    };
    EXPECT_THAT(said(unknown_peer),
                HasSubstr((label[0] == '-' ? "--exclude=" : "--exclude ") + label + "\n"));
    EXPECT_THAT(said(unknown_peer, "--exclude=" + label), Not(HasSubstr("warning")));
  }
  const auto other_party = [](const Row& row) {
    return fmt::format("{},{},{},in\n", row.snapshot, row.target, row.source);
  };
  EXPECT_THAT(said(other_party), HasSubstr("--where side=out"));
  EXPECT_THAT(said(other_party, "--directed"), HasSubstr("--where side=out"));
  EXPECT_THAT(said(other_party, "--where side=out"), Not(HasSubstr("warning")));
}

TEST(Rank, InspectGivesTheColumnsOfTableOne) {
  const Scratch folder;
  folder.write("in", "0 a b\n20 a b\n20 a c\n100 x y\n");
  run(folder, "convert @in -o @c.h5");
  const std::string out = run(folder, "inspect @in --window 40").out;
  EXPECT_THAT(
      out,
      testing::ContainsRegex(
          "nodes +5\ncontacts +4\nperiod +100s.*resolution +20s\ncomponents +2,.* 40s +3 +2 +1.60 +40%"));
  EXPECT_EQ(run(folder, "inspect @c.h5 --window 40").out, out);
  EXPECT_THAT(run(folder, "inspect @in").out, HasSubstr("suggested: --window"));
}

}  // namespace
}  // namespace temporank::test
