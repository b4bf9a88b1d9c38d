#include "support/packing.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

input::ReadOptions by_folder() {
  input::ReadOptions options;
  options.snapshot_folders = true;
  return options;
}

TEST(Snapshots, EachReleaseHasItsOwnIds) {
  const Scratch folder;
  folder.write("may/vertices/part-0.txt.gz", gzipped("0\tcom.a\n1\tcom.b\n"));
  folder.write("may/vertices/part-1.txt", "2\torg.c\n3\torg.unused\n");
  folder.write("may/edges/part-0.txt.gz", gzipped("0\t1\n"));
  folder.write("may/edges/part-1.txt", "1\t2\n");
  folder.write("june.tar.gz", packed(archive_write_set_format_ustar, archive_write_add_filter_gzip,
                                     {{"x/edges.txt", "0\t1\n2\t0\n"},
                                      {"x/vertices.txt", "0\torg.c\t5\n1\tcom.a\t1\n2\tnet.d\t1\n"}}));
  const input::Contacts contacts = read_files({folder.path("may"), folder.path("june.tar.gz")}, by_folder());
  EXPECT_THAT(lines_of(contacts),
              ElementsAre("0 com.a com.b", "0 com.b org.c", "1 net.d org.c", "1 org.c com.a"));
  EXPECT_THAT(contacts.snapshot_names, ElementsAre("may", "june.tar.gz"));
  EXPECT_THAT(run(folder, "convert @may @june.tar.gz --snapshot-folders -o @c.h5").err,
              testing::ContainsRegex("order of the snapshots: 1 .*may, 2 .*june"));
  const input::Contacts converted = read_files({folder.path("c.h5")});
  EXPECT_EQ(lines_of(converted), lines_of(contacts));
  EXPECT_EQ(converted.snapshot_names, contacts.snapshot_names);
}

TEST(Snapshots, TheJoinSpreadsALargeTableOverTheRanks) {
  const Scratch folder;
  constexpr int hosts = 60'000;  // several exchanges
  std::string vertices;
  std::string edges;
  Lines expected;
  for (int k = 0; k < hosts; ++k) {
    vertices += fmt::format("{}\tcom.host{}\n", k, hosts - k);
    edges += fmt::format("{}\t{}\n", k, (k + 7) % hosts);
    expected.push_back(fmt::format("0 com.host{} com.host{}", hosts - k, hosts - (k + 7) % hosts));
  }
  folder.write("crawl/vertices.txt", vertices);
  folder.write("crawl/edges.txt", edges);
  const input::Contacts contacts = read_files({folder.path("crawl")}, by_folder());
  std::ranges::sort(expected);
  EXPECT_EQ(lines_of(contacts), expected);
  EXPECT_LT(count_of(contacts.labels), 1.1 * hosts / world().size());
}

TEST(Snapshots, AReleaseWithoutLinksIsAnEmptySnapshot) {
  const Scratch folder;
  for (const std::string release : {"a", "b"}) folder.write(release + "/vertices", "0 x\n1 y\n");
  folder.write("a/edges", "");
  folder.write("b/edges", "0 1\n");
  EXPECT_THAT(lines_of(read_files({folder.path("a"), folder.path("b")}, by_folder())), ElementsAre("1 x y"));
}

TEST(Snapshots, RefusesIdsThatTheTableDoesNotName) {
  for (const auto& [table, words] : Messages{{"0\ta\n1\tb\n", "the id '2'"},
                                             {"0\ta\n1\tb\n2\tc\n1\td\n", "two names"},
                                             {"0\ta\n1\n2\tc\n", "vertices, line 2"}}) {
    const Scratch folder;
    folder.write("crawl/edges", "0\t1\n1\t2\n");
    folder.write("crawl/vertices", table);
    EXPECT_THAT(refusal([&] { read_files({folder.path("crawl")}, by_folder()); }), HasSubstr(words));
  }
}

TEST(Snapshots, IdsAreNotMatchedAcrossReleasesInSilence) {
  const Scratch folder;
  for (const std::string release : {"a", "b"}) {
    folder.write(release + "/edges.txt", "0\t1\n");
    folder.write(release + "/vertices.txt", "0\tx\n1\ty\n");
  }
  folder.write("c/edges.txt", "0\t1\n");
  EXPECT_THAT(run(folder, "convert @a @b --snapshot-files -o @c.h5").err,
              testing::ContainsRegex("error.*--snapshot-folders"));
  EXPECT_THAT(run(folder, "convert @a/edges.txt @b/edges.txt --snapshot-files -o @c.h5").err,
              testing::ContainsRegex("warning.*--snapshot-folders"));
  EXPECT_THAT(run(folder, "convert @a @c --snapshot-folders -o @c.h5").err, HasSubstr("no table of names"));
}

}  // namespace
}  // namespace temporank::test
