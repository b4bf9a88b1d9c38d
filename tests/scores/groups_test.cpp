#include "support/support.hpp"

namespace temporank::test {
namespace {

/// The nodes n0 to n8 are in three groups, and the others in none.
const char* const groups =
    "node,group\nn0,x\nn1,x\nn2,x\nn3,=y\nn4,=y\nn5,=y\nn6,=y\nn7,=y\nn8,z\nn9,\nstranger,w\n";

TEST(Groups, SumsAreThoseOfTheReference) {
  const Scratch folder;
  const Table table = random_table(1, 12, 80, 6);
  folder.write("in", text_of(table));
  folder.write("groups", groups);
  const Outcome ranked = run(folder, "rank @in -o @r.h5 --groups @groups " + options_for({}, folder));
  EXPECT_THAT(ranked.err, HasSubstr("groups: 3, with 9 of the 12 nodes"));
  const Values v = Reference(table).temporank();
  const std::string csv = run(folder, "export @r.h5 --groups").out;
  EXPECT_THAT(csv, testing::StartsWith("group,nodes,temporank\n'=y,5,"));
  const auto rows = rows_of(csv);
  ASSERT_EQ(rows.size(), 3U);
  EXPECT_NEAR(std::stod(rows[1].at("temporank")), v.at("n0") + v.at("n1") + v.at("n2"), 1e-10);
  EXPECT_NEAR(std::stod(rows[2].at("temporank")), v.at("n8"), 1e-10);
}

TEST(Groups, TheNullModelIsThatOfTheSumsAndResumes) {
  const Scratch folder;
  folder.write("in", text_of(random_table(1, 12, 80, 6)));
  folder.write("groups", groups);
  std::string everyone;
  for (int k = 0; k < 12; ++k) everyone += fmt::format("n{} all\n", k);
  folder.write("everyone", everyone);
  const std::string rank = "rank @in -o @r.h5 --csv - " + options_for({}, folder);
  const std::string nodes = run(folder, rank + " --groups @groups --shuffles 9").out;
  const std::string whole = run(folder, "export @r.h5 --groups").out;
  const Values mean = column_of(nodes, "null_mean");
  EXPECT_NEAR(std::stod(rows_of(whole).at(1).at("null_mean")), mean.at("n0") + mean.at("n1") + mean.at("n2"),
              1e-12);
  for (const std::string name : {"null_std", "z", "p"})
    EXPECT_NEAR(std::stod(rows_of(whole).at(2).at(name)), column_of(nodes, name).at("n8"), 1e-9);

  run(folder, rank + " --groups @groups --shuffles 4 --checkpoint @saved");
  EXPECT_THAT(run(folder, rank + " --groups @groups --shuffles 9 --checkpoint @saved").err,
              HasSubstr("has 4 shuffles"));
  EXPECT_EQ(run(folder, "export @r.h5 --groups").out, whole);
  // Other groups need all shuffles again. The sum of all nodes never varies, though each node's score does.
  run(folder, rank + " --groups @everyone --shuffles 9 --checkpoint @saved");
  EXPECT_THAT(run(folder, "export @r.h5 --groups").out, testing::EndsWith(",0,0,1\n"));
}

TEST(Groups, BadTablesAreRefusedBeforeTheSolve) {
  const Scratch folder;
  folder.write("in", "0 7 8\n1 8 9\n");
  for (const auto& [table, words] :
       Messages{{"7,a\n8,b\n7,b\n", "line 3: '7' is in group 'b', but an earlier line has it in 'a'"},
                {"07,a\n", "but not '07'"},
                {"7\n8\n", "line 1: the table has one column"},
                {"phone,tariff,age\n7,a,1\n", "'node' and 'group'"},
                {"node,group\n", "has no row"}}) {
    folder.write("groups", table);
    const Outcome outcome = run(folder, "rank @in --window 1 -o @r.h5 --groups @groups");
    EXPECT_EQ(outcome.status, Exit::bad_input);
    EXPECT_THAT(outcome.err, HasSubstr(words));
  }
  run(folder, "rank @in --window 1 -o @r.h5");
  EXPECT_THAT(run(folder, "export @r.h5 --groups").err, HasSubstr("rank again with --groups"));
}

}  // namespace
}  // namespace temporank::test
