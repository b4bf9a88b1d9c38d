
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Export, GivesTimeSeriesAndMomentsWithRealDates) {
  for (const std::string form : {"dense", "changes"}) {
    const Scratch folder;
    folder.write("in", "2024-03-01,a,b\n2024-03-01,a,c\n2024-03-03,b,c\n");
    run(folder, "rank @in --window 1d -q 0 --right-moment -o @r.h5 --csv @r.csv --densities " + form);
    const std::string start =
        fmt::format("node,snapshot,time,density\na,1,2024-03-01T00:00:00Z,{}\na,2,2024-03-02T00:00:00Z,{}\n",
                    1.0 / 3, 2.0 / 3);
    EXPECT_EQ(run(folder, "export @r.h5 --node a --uniform-start").out,
              fmt::format("{}a,3,2024-03-03T00:00:00Z,{}\n", start, 2.0 / 3));
    EXPECT_EQ(run(folder, "export @r.h5 --node a --uniform-start --changes-only").out, start);
    EXPECT_EQ(run(folder, "export @r.h5 --at 2024-03-02T12:00 --top 1 --uniform-start").out,
              fmt::format("rank,node,density\n1,a,{}\n", 2.0 / 3));
    EXPECT_THAT(run(folder, "export @r.h5").out, testing::StartsWith("rank,node,temporank,v1,strength,"));
    EXPECT_THAT(run(folder, "export @r.h5 --at 2024-03-04").err, HasSubstr("outside"));
    EXPECT_THAT(run(folder, "export @r.h5 --node nobody").err, HasSubstr("no node 'nobody'"));
  }
}

TEST(Export, AfterShowsWhatEachSnapshotLeavesBehind) {
  for (const std::string options :
       {"--densities dense", "--densities changes", "--densities changes --web"}) {
    const Scratch folder;
    folder.write("in", text_of(random_table(1, 8, 20, 12)));
    run(folder, "rank @in --time 1 --source 2 --target 3 --window 1 --right-moment -o @r.h5 " + options);
    const auto series = [&](const std::string& more) {
      return rows_of(run(folder, "export @r.h5 --node n3 " + more).out);
    };
    const auto before = series("");
    const auto after = series("--after");
    ASSERT_EQ(after.size(), before.size());
    for (std::size_t t = 0; t < before.size(); ++t) {
      EXPECT_EQ(after[t].at("time"), before[t].at("time"));
      EXPECT_EQ(after[t].at("density"), before[(t + 1) % before.size()].at("density"));
    }
    EXPECT_THAT(series("--after --changes-only"), testing::IsSubsetOf(after));
    EXPECT_EQ(series("--after --uniform-start").back().at("density"),
              series("--uniform-start").back().at("density"));
    const std::string last = fmt::format("export @r.h5 --after --snapshot {}", before.size());
    EXPECT_EQ(run(folder, last).out, run(folder, "export @r.h5 --snapshot 1").out);
    EXPECT_EQ(run(folder, last + " --uniform-start").status, Exit::bad_input);
  }
}

TEST(Export, FollowedNodesNeedNoOtherDensities) {
  const Scratch folder;
  folder.write("in", text_of(random_table(1, 20, 100, 9)));
  const std::string rank = "rank @in --time 1 --source 2 --target 3 --window 1 --teleport 0.1 ";
  run(folder, rank + "-o @all.h5 --densities changes");
  run(folder, rank + "-o @few.h5 --densities none --follow n3");
  EXPECT_EQ(std::ranges::count(run(folder, "export @few.h5 --node n3").out, '\n'), 10);
  EXPECT_EQ(run(folder, "export @few.h5 --node n3").out, run(folder, "export @all.h5 --node n3").out);
  EXPECT_THAT(run(folder, "export @few.h5 --node n4").err, HasSubstr("--densities changes"));
}

}  // namespace
}  // namespace temporank::test
