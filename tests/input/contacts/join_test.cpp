#include "support/support.hpp"

namespace temporank::test {
namespace {

/// Converts the text to the file `name`, and returns its path.
std::string converted(const Scratch& folder, const std::string& name, const std::string& text,
                      const std::string& options = "--time 1 --source 2 --target 3") {
  folder.write(name + ".txt", text);
  const Outcome outcome = run(folder, fmt::format("convert @{0}.txt -o @{0} {1}", name, options));
  EXPECT_EQ(outcome.status, Exit::done) << outcome.err;
  return folder.path(name);
}

TEST(Join, ConvertedFilesAndTextGiveTheRowsOfAll) {
  const Scratch folder;
  const Table table = random_table(3, 20, 120, 7, 9);
  input::ReadOptions options = by_position();
  options.weight = "4";
  std::vector<std::string> paths;
  for (std::int64_t day = 0; day < 7; ++day) {
    Table part = table;
    std::erase_if(part, [&](const Row& row) { return row.snapshot != day; });
    const std::string name = std::to_string(day);
    paths.push_back(
        day == 3 ? folder.write(name, text_of(part))
                 : converted(folder, name, text_of(part), "--time 1 --source 2 --target 3 --weight 4"));
  }
  std::string warnings;
  EXPECT_EQ(lines_of(read_files(paths, options, &warnings)), lines_of(read_text(text_of(table), options)));
  EXPECT_EQ(warnings, "");
}

TEST(Join, FilesOfManyLabelsAreReadInTurns) {
  const Scratch folder;
  std::vector<std::string> paths;
  std::int64_t nodes = 0;
  for (int seed = 0; seed < 2; ++seed) {
    paths.push_back(folder.path(fmt::format("{}.h5", seed)));
    run(folder, fmt::format("generate --nodes 600000 --contacts {} --seed {} -o {}", 140'000 * world().size(),
                            seed, paths.back()));
    nodes += world().sum(count_of(read_files({paths.back()}).labels));
  }
  ASSERT_GT(nodes, std::int64_t{world().size()} << 18U);
  EXPECT_EQ(input::count_rows(world(), read_files(paths)), 280'000 * world().size());
}

TEST(Join, InstantsJoinIntervalsAndSnapshotsFollowEachOther) {
  const Scratch folder;
  const std::string lasting =
      converted(folder, "calls", "0 a b 5\n", "--time 1 --source 2 --target 3 --duration 4");
  EXPECT_THAT(lines_of(read_files({converted(folder, "texts", "2 b c\n"), lasting})),
              ElementsAre("0 a b until 5", "2 b c until 2"));
  input::ReadOptions options;
  options.snapshot_files = true;
  const std::string first = converted(folder, "first", "a b\n", "--snapshot-files");
  const input::Contacts crawls = read_files(
      {first, folder.write("second", "b c\n"), converted(folder, "third", "c a\n", "--snapshot-files")},
      options);
  EXPECT_THAT(lines_of(crawls), ElementsAre("0 a b", "1 b c", "2 c a"));
  EXPECT_THAT(crawls.snapshot_names, ElementsAre("first.txt", "second", "third.txt"));
  std::string warnings;
  read_files({first, first}, {}, &warnings);
  EXPECT_THAT(warnings, HasSubstr("the same snapshots"));
}

TEST(Join, FilesThatDoNotFitAreRefusedByName) {
  const Scratch folder;
  const std::string plain = converted(folder, "plain", "1 a b\n");
  for (const auto& [path, words] :
       Messages{{converted(folder, "ms", "1 a b\n", "--time 1 --source 2 --target 3 --time-unit ms"),
                 "ms' holds contacts with times in ms"},
                {converted(folder, "dates", "2024-03-01 a b\n"), "dates' holds contacts with dates"},
                {converted(folder, "events", "1 a b up\n", "--time 1 --source 2 --target 3 --event 4"),
                 "events' holds link events"},
                {converted(folder, "crawl", "a b\n", "--snapshot-files"), "crawl' holds snapshots"}})
    EXPECT_THAT(refusal([&, &other = path] {
                  read_files({plain, plain, other});
                }),
                AllOf(HasSubstr(words), HasSubstr("plain' holds")));
}

TEST(Join, RowsThatComeTwiceDrawAWarningAndCoincidencesDoNot) {
  const Scratch folder;
  const auto rows = [](int from, int until, int step) {
    std::string text;
    for (int t = from; t < until; ++t) text += fmt::format("{} a{} b{}\n", t, t * step % 5, t % 7);
    return text;
  };
  const std::string march = converted(folder, "march", rows(0, 103, 1));
  std::string warnings;
  read_files({march, converted(folder, "april", rows(100, 200, 1))}, {}, &warnings);
  EXPECT_THAT(warnings, AllOf(HasSubstr("march'"), HasSubstr("april'"), HasSubstr("count twice")));
  read_files({march, folder.path("march.txt")}, by_position(), &warnings);
  EXPECT_THAT(warnings, HasSubstr("count twice"));
  read_files({march, converted(folder, "texts", rows(0, 103, 2))}, {}, &warnings);
  EXPECT_EQ(warnings, "");
}

}  // namespace
}  // namespace temporank::test
