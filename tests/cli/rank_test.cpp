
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
  EXPECT_THAT(outcome.err, AllOf(testing::ContainsRegex("moved up most[^\n]*\n +sink"),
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
    return run(folder, "rank @in --window 9000 -o @r.h5 " + options).err;
  };
  EXPECT_THAT(said([](const Row& /*row*/) { return ""; }), Not(HasSubstr("warning")));
  for (const std::string label : {"-1", "Unknown", "0"}) {
    const auto unknown_peer = [&](const Row& row) {
      return fmt::format("{},{},{},out\n", row.snapshot, row.source, label);
    };
    EXPECT_THAT(said(unknown_peer), HasSubstr("--exclude='" + label + "'"));
    EXPECT_THAT(said(unknown_peer, "--exclude=" + label), Not(HasSubstr("warning")));
  }
  const auto other_party = [](const Row& row) {
    return fmt::format("{},{},{},in\n", row.snapshot, row.target, row.source);
  };
  EXPECT_THAT(said(other_party), HasSubstr("--where 'side=out'"));
  EXPECT_THAT(said(other_party, "--directed"), HasSubstr("--where 'side=out'"));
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
