#include "temporank/input/merge.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Merge, EachRuleGivesWhatItPromises) {
  for (const auto& [rule, label, want] : std::vector<std::array<std::string, 3>>{
           {"case", "Ann.ÉLAN@Ж.org", "ann.élan@ж.org"},
           {"address", "Lee, Ann <x> < ann@a.org >", "ann@a.org"},
           {"address", "ann@a.org", ""},
           {"address", "a > b < c", ""},
           {"host", "HTTPS://me:word@WWW.A.org:8080/x@y?z=//b.org", "www.a.org"},
           {"host", "a.org?next=http://b.org/", "a.org"},
           {"host", "//[::1]:80/x", "[::1]"},
           {"digits:7", "+49 (30) 555-0116", "5550116"},
           {"digits:7", "112", ""}})
    EXPECT_EQ(input::merge_rule(rule)(label), want) << label;
  for (const char* bad : {"digits", "digits:0", "digits:3x", "lower"})
    EXPECT_THROW(input::merge_rule(bad), Failure);
}

TEST(Merge, TheTableComesFirstAndExclusionsSpeakOfEitherLabel) {
  const Scratch folder;
  input::ReadOptions options = by_position();
  options.merge = folder.write("owners", "node,group\n1,Ann\n2,Ann\n3,1\n");
  options.merge_by = {"case"};
  options.exclude = {"unknown", "X"};
  const input::Contacts contacts = read_text("0 2 1\n1 2 3\n2 ANN 4\n3 Unknown 4\n4 X 4\n5 x 4\n", options);
  EXPECT_THAT(lines_of(contacts), ElementsAre("1 ann 1", "2 ann 4", "5 x 4"));
  EXPECT_EQ(contacts.dropped.self_contacts, 1);
  EXPECT_EQ(contacts.dropped.excluded, 2);
  options.bipartite = true;
  EXPECT_THAT(lines_of(read_text("0 A a\n1 a X\n", options)), ElementsAre("0 left:a right:a"));
}

TEST(Merge, AConvertedFileIsMergedOnce) {
  const Scratch folder;
  folder.write("a", "0 1 2\n1 2 3\n");
  folder.write("b", "2 1 3\n");
  folder.write("table", "1,2\n2,3\n3,4\n");
  run(folder, "convert @a --time 1 --source 2 --target 3 --merge @table -o @a.h5");
  run(folder, "convert @b --time 1 --source 2 --target 3 -o @b.h5");
  input::ReadOptions options;
  std::string warnings;
  read_files({folder.path("a.h5"), folder.path("b.h5")}, options, &warnings);
  EXPECT_THAT(warnings, HasSubstr("merged in different ways"));
  options.merge = folder.path("table");
  EXPECT_THAT(lines_of(read_files({folder.path("a.h5"), folder.path("b.h5")}, options, &warnings)),
              ElementsAre("0 2 3", "1 3 4", "2 2 4"));
  EXPECT_EQ(warnings, "");
}

TEST(Merge, ATableOfSeveralSlicesMergesAGraph) {
  const Scratch folder;
  std::string table;
  for (int k = 1; k <= 70'000; ++k) table += fmt::format("{}\tg{}\n", k, k % 3);
  input::ReadOptions options;
  options.merge = folder.write("table", table);
  const std::string matrix =
      "%%MatrixMarket matrix coordinate pattern general\n70001 70001 3\n1 4\n2 69999\n70000 70001\n";
  EXPECT_THAT(lines_of(read_text(matrix, options)), ElementsAre("0 g1 70001", "0 g2 g0"));
  options.merge = folder.write("other", "01,a\n");
  std::string warnings;
  read_text(matrix, options, &warnings);
  EXPECT_THAT(warnings, HasSubstr("merges nothing"));
}

}  // namespace
}  // namespace temporank::test
