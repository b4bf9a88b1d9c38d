#include <filesystem>

#include "support/support.hpp"
#include "temporank/output/result_file.hpp"
#include "temporank/output/stored_result.hpp"

namespace temporank::test {
namespace {

TEST(ResultFile, BothFormsHoldEveryDensity) {
  const SmallMessages bound;
  for (const Table& table : {Table{{0, "a", "b"}}, random_table(1, 25, 70, 40)}) {
    for (const std::string form : {"dense", "changes"}) {
      for (const Model& model : with_web_models({Model{}, Model{0.5, false, 0.05}})) {
        const Scratch folder;
        folder.write("in", text_of(table));
        EXPECT_EQ(run(folder, fmt::format("rank @in --right-moment -o @r.h5 --densities {} {}", form,
                                          options_for(model, folder)))
                      .status,
                  Exit::done);
        const Reference reference(table, model);
        const output::StoredResult result(world(), folder.path("r.h5"));
        for (const output::Start start : {output::Start::stationary, output::Start::uniform}) {
          const auto series =
              reference.time_series(start == output::Start::uniform ? reference.uniform() : reference.v1());
          for (std::int64_t t = 0; t < reference.snapshots(); t += 3)
            EXPECT_LT(apart(values_of(result.labels(), result.row(t, start)), series[t]), 1e-11) << form << t;
        }
      }
    }
  }
}

TEST(ResultFile, JumpsCostNothingInEmptySnapshots) {
  const Scratch folder;
  folder.write("in", "0 a b\n0 a c\n999999999999 b c\n");
  EXPECT_EQ(run(folder, "rank @in --window 1 --web --arrivals --right-moment -o @r.h5").status, Exit::done);
  const output::StoredResult result(world(), folder.path("r.h5"));
  EXPECT_NEAR(values_of(result.labels(), result.row(123'456'789, output::Start::stationary)).at("c"), 1.0 / 3,
              1e-15);
  EXPECT_LT(storage::Hdf5Reader(folder.path("r.h5")).length("jumps/value"), 6);
}

TEST(ResultFile, OneLongLabelCostsOnlyItsOwnLength) {
  const Scratch folder;
  const std::string url(200'000, 'u');
  folder.write("in", text_of(random_table(2, 2000, 20'000, 3)) + "0 n1 " + url + " 1\n");
  run(folder, "rank @in --time 1 --source 2 --target 3 --window 1 -o @r.h5");
  EXPECT_LT(std::filesystem::file_size(folder.path("r.h5")), 1'500'000);
  const output::StoredResult result(world(), folder.path("r.h5"));
  EXPECT_TRUE(values_of(result.labels(), result.row(0, output::Start::stationary)).contains(url));
}

TEST(ResultFile, ChoosesChangesForManySnapshotsAndRefusesDense) {
  const Scratch folder;
  folder.write("in", "0 a b\n0 a c\n999999999999 b c\n");
  EXPECT_THAT(run(folder, "rank @in --window 1 -o @r.h5 --densities dense").err,
              HasSubstr("--densities changes"));
  EXPECT_EQ(run(folder, "rank @in --window 1 -o @r.h5").status, Exit::done);
  const storage::Hdf5Reader file(folder.path("r.h5"));
  EXPECT_EQ(file.integer("snapshots"), 1'000'000'000'000);
  EXPECT_EQ(file.length("changes/value"), 3);
}

}  // namespace
}  // namespace temporank::test
