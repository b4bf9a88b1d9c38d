#include "support/packing.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(PathColumns, FoldersGiveWhatTheFilesLack) {
  for (const auto& [path, text] :
       Messages{{"day=1970-01-02/part", "caller,callee,time\na,b,01:00:00\n"},
                {"year=1970/month=1/day=2/hour=1/part", "caller,callee\na,b\n"},
                {"at=1970-01-02%2001%3A00%3A00/part",
                 "a\x01"
                 "b\n"},
                {"caller=a/part", "time,callee\n90000,b\n"},
                {"day=2020-01-01/part", "timestamp,from,to\n1970-01-02T01:00,a,b\n"}}) {
    const Scratch folder;
    folder.write(path, text);
    EXPECT_THAT(lines_of(read_files({folder.path("")})), ElementsAre("90000 a b")) << path;
  }
}

TEST(PathColumns, EachFileHasItsOwnValues) {
  const Scratch folder;
  folder.write("t.tar", packed(archive_write_set_format_ustar, archive_write_add_filter_none,
                               {{"day=1/type=call/0", "7 a b\n"},
                                {"day=2/type=call/0", "8 b c\n"},
                                {"day=2/type=sms/0", "9 c d\n"}}));
  input::ReadOptions options = by_position();
  options.time = "day,1";
  options.where = {"type=call"};
  EXPECT_THAT(lines_of(read_files({folder.path("t.tar")}, options)), ElementsAre("111600 a b", "201600 b c"));
  EXPECT_THAT(refusal([&] {
                read_files({folder.path("t.tar"), folder.write("stray", "1 x y\n")}, options);
              }),
              HasSubstr("stray: its path lacks"));
}

TEST(PathColumns, AFolderCanGiveAllRowsTheirTime) {
  using Folders = std::array<std::string, 2>;
  // The first of the last two dates has two readings, so the second decides.
  for (const auto& [first, second] :
       {Folders{"date=1970-01-02", "date=1970-01-13"}, Folders{"time=86400", "time=1036800"},
        Folders{"date=01%2F02%2F1970", "date=01%2F13%2F1970"}}) {
    const Scratch folder;
    folder.write(first + "/part", "caller,callee\n1,2\n2,x\n");
    folder.write(second + "/part", "caller,callee\n2,3\n");
    EXPECT_THAT(lines_of(read_files({folder.path("")})), ElementsAre("1036800 2 3", "86400 1 2", "86400 2 x"))
        << first;
  }
}

TEST(PathColumns, DatesInFileNamesCompleteTimesOfDay) {
  const Scratch folder;
  EXPECT_THAT(lines_of(read_files({folder.write("log-1970-01-02.csv", "00:00:05,a,b\n"),
                                   folder.write("19700103.csv", "00:00:01,b,c\n")})),
              ElementsAre("172801 b c", "86405 a b"));
}

TEST(PathColumns, AFileNameCanBeTheSource) {
  const Scratch folder;
  folder.write("users/a.b@c.org.csv.gz", gzipped("peer,datetime\nx,1970-01-01 00:00:01\n"));
  folder.write("users/7.txt", "peer,datetime\ny,1970-01-01 00:00:02\n7,1970-01-01 00:00:03\n");
  EXPECT_THAT(refusal([&] { read_files({folder.path("users")}); }), HasSubstr("--source-from-file"));
  input::ReadOptions options;
  options.source_from_file = true;
  options.target = "peer";
  EXPECT_THAT(lines_of(read_files({folder.path("users")}, options)), ElementsAre("1 a.b@c.org x", "2 7 y"));
}

}  // namespace
}  // namespace temporank::test
