
#include "support/support.hpp"

namespace temporank::test {
namespace {

using namespace std::string_literals;

TEST(Reader, TakesAnyLineEndAndEncoding) {
  const std::string wide =
      "\xFF\xFE"
      "1\0,\0Z\0o\0\xEB\0,\0b\0\n\0"
      "2\0,\0b\0,\0c\0"s;
  for (const std::string& text : {"1,Zoë,b\r\n2,b,c\r\n"s, "1,Zoë,b\r2,b,c\r"s,
                                  "\xEF\xBB\xBF"
                                  "1,Zoë,b\n\n2,b,c"s,
                                  "1,Zo\xEB,b\n2,b,c\n"s, wide}) {
    EXPECT_THAT(lines_of(read_text(text)), ElementsAre("1 Zoë b", "2 b c"));
  }
}

TEST(Reader, LabelsAreOpaqueText) {
  const std::string url = "https://a.example/" + std::string(5000, 'x');
  EXPECT_THAT(lines_of(read_text("0,7,07\n1,+7,7.0\n2,\"Li, \"\"W\"\"\"," + url + "\n", by_position())),
              ElementsAre("0 7 07", "1 +7 7.0", "2 Li, \"W\" " + url));
}

TEST(Reader, LineBreaksInQuotesSurviveAnySplit) {
  std::string text = "time,source,target\n";
  std::string label = "start";
  for (int k = 0; k < 40; ++k) label += "\n5,looks,real";
  Lines expected;
  for (int k = 100; k < 131; ++k) {
    text += fmt::format("{},\"{}\",b\n", k, label);
    expected.push_back(fmt::format("{} {} b", k, label));
  }
  EXPECT_EQ(lines_of(read_text(text)), expected);
}

TEST(Reader, AQuoteAroundRowsDrawsAWarning) {
  const std::string text = "time\tfrom\tto\tsubject\n1\ta\tb\t\"draft\n2\tb\tc\t12\"\n3\tc\td\tok\n";
  input::ReadOptions options;
  std::string warnings;
  EXPECT_THAT(lines_of(read_text(text, options, &warnings)), ElementsAre("1 a b", "3 c d"));
  EXPECT_THAT(warnings, AllOf(HasSubstr("1 row had a quoted cell"), HasSubstr("--no-quotes")));
  options.quotes = false;
  EXPECT_THAT(lines_of(read_text(text, options)), ElementsAre("1 a b", "2 b c", "3 c d"));
  options.quotes = true;
  EXPECT_THAT(lines_of(read_text(text, options)), ElementsAre("1 a b", "3 c d"));
}

TEST(Reader, TakesHivesSeparatorAndNulls) {
  std::string text = "1|\"a|b c|\\N\n2|\\N|b|x\n3|b|d|\\N\n";
  std::ranges::replace(text, '|', '\x01');
  const input::Contacts contacts = read_text(text);
  EXPECT_THAT(lines_of(contacts), ElementsAre("1 \"a b c", "3 b d"));
  EXPECT_EQ(contacts.dropped.empty_cells, 1);
}

TEST(Reader, ALabelThatLooksLikeACommentDrawsAWarning) {
  input::ReadOptions options;
  options.snapshot_files = true;
  std::string warnings;
  read_text("#FromNode\tToNode\nA\tB\n%_sign\tB\n# a remark\n", options, &warnings);
  EXPECT_THAT(warnings, HasSubstr("1 comment line"));
}

TEST(Reader, EveryRowIsReadOnceWhereverRanksMeet) {
  for (int rows = 1; rows < 12; ++rows) {
    std::string text;
    for (int k = 0; k < rows; ++k) text += fmt::format("{} a b\r\n", k);
    EXPECT_EQ(input::count_rows(world(), read_text(text, by_position())), rows);
  }
}

TEST(Reader, NamesTheFirstBadRow) {
  std::string text = "# comment\ntime source target\n";
  for (int k = 0; k < 9000; ++k) text += k == 7000 ? "x7 a b\n" : (k == 8500 ? "1 a\n" : "1 a b\n");
  EXPECT_THAT(refusal([&] { read_text(text); }), AllOf(HasSubstr("input, line 7003, column 1"),
                                                       HasSubstr("'x7'"), HasSubstr("--skip-bad-rows")));
  input::ReadOptions options;
  options.skip_bad_rows = true;
  std::string warnings;
  EXPECT_EQ(input::count_rows(world(), read_text(text, options, &warnings)), 8998);
  EXPECT_THAT(warnings, HasSubstr("2 bad rows"));
}

TEST(Reader, RefusesASeparatorThatShiftsTheLastColumn) {
  std::string text = "time,source,target\n";
  for (int k = 0; k < 20; ++k) text += fmt::format("{},n{},n{}\n", k, k % 5, k % 5 + 1);
  EXPECT_THAT(refusal([&] { read_text(text + "20,Li, W,n1\n"); }),
              AllOf(HasSubstr("line 22"), HasSubstr("quote the cell")));
}

TEST(Reader, CountsWhatItDrops) {
  input::ReadOptions options;
  options.weight = "w";
  std::string warnings;
  const input::Contacts contacts =
      read_text("t;i;j;w\n0;a;a;1\n1;a;;1\n2;a;b;0\n3,5;a;c;0,25\n", options, &warnings);
  EXPECT_THAT(lines_of(contacts), ElementsAre("3.5 a c x 0.25"));
  EXPECT_EQ(contacts.dropped.self_contacts, 1);
  EXPECT_EQ(contacts.dropped.zero_weights, 1);
  EXPECT_THAT(warnings, HasSubstr("1 row with an empty node cell"));
}

TEST(Reader, RefusesBadValues) {
  input::ReadOptions options = by_position();
  options.weight = "4";
  const auto why = [&](const std::string& row) {
    return refusal([&] { read_text("0,a,b,1\n0,b,c,2\n" + row, options); });
  };
  EXPECT_THAT(why("1,a,c,-4\n"), HasSubstr("negative"));
  EXPECT_THAT(why("#DIV/0!,a,c,1\n"), HasSubstr("line 3, column 1: '#DIV/0!'"));
  EXPECT_THAT(why("1,a,c,nan\n"), HasSubstr("not a weight"));
  EXPECT_THAT(why("1,a,c,1e-999\n"), HasSubstr("outside"));
  EXPECT_THAT(why("1,\"a,c,1\n"), HasSubstr("quote"));
  EXPECT_THAT(why("1,a," + std::string(1'100'000, 'c') + ",1\n"), HasSubstr("over 1 MB"));
}

TEST(Reader, RefusesWhatIsNoTable) {
  EXPECT_THAT(refusal([] { read_text(""); }), HasSubstr("no contacts"));
  EXPECT_THAT(refusal([] { read_text("time,source,target\n"); }), HasSubstr("no contacts"));
  EXPECT_THAT(refusal([] {
                read_text(
                    "\x7F"
                    "ELF\2\1\1\0\0\0\0\0\0\0\0\0\3\0>\0\1\0\0\0"s);
              }),
              HasSubstr("not a text table"));
  EXPECT_THAT(refusal([] { read_text("\n <graph><edge source=\"1\" target=\"2\" start=\"3\"/></graph>"); }),
              HasSubstr("XML"));
  EXPECT_THAT(refusal([] { read_files({"/no/such/file"}); }), HasSubstr("cannot read '/no/such/file'"));
}

TEST(Reader, AFolderIsItsPartsInNaturalOrder) {
  const Scratch folder;
  folder.write("parts/crawl-10", "c d\n");
  folder.write("parts/crawl-2", "a b\nb c\n");
  folder.write("parts/README", "about this data\n");
  input::ReadOptions options;
  options.snapshot_files = true;
  EXPECT_THAT(lines_of(read_files({folder.path("parts")}, options)), ElementsAre("0 a b", "0 b c", "1 c d"));
}

TEST(Reader, EachFileFollowsItsOwnHeader) {
  const Scratch folder;
  EXPECT_THAT(lines_of(read_files(
                  {folder.write("1", "time,from,to\n1,a,b\n"), folder.write("2", "to;from;time\nc;d;2\n")})),
              ElementsAre("1 a b", "2 d c"));
}

TEST(Reader, SplitsListsOfTargetsAndReversesRows) {
  input::ReadOptions options;
  options.split_targets = ",";
  options.reverse_where = {"way=in"};
  options.exclude = {"x"};
  const input::Contacts contacts = read_text(
      "time;from;to;way\n1;a;b, c,;out\n2;a;['b', \"O'Hara, S\", 'x'];in\n3;a;[];out\n4;a;a,Lee "
      "<l,1@z>;out\n",
      options);
  EXPECT_THAT(lines_of(contacts), ElementsAre("1 a b", "1 a c", "2 O'Hara, S a", "2 b a", "4 a Lee <l,1@z>"));
  EXPECT_EQ(contacts.dropped.total(), 3);
  options.bipartite = true;
  EXPECT_THAT(lines_of(read_text("time;from;to;way\n1;a;b;in\n", options)), ElementsAre("1 right:b left:a"));
}

TEST(Reader, APartitionIsDataWhateverItsName) {
  const Scratch folder;
  folder.write("t/site=index.html/part", "time,from,to\n1,a,b\n");
  folder.write("t/_kind=x/part", "time,from,to\n2,a,c\n");
  folder.write("t/_temporary/part", "time,from,to\n3,a,d\n");
  EXPECT_THAT(lines_of(read_files({folder.path("t")})), ElementsAre("1 a b", "2 a c"));
}

TEST(Reader, TheRanksShareTheOpeningOfManyFiles) {
  const Scratch folder;
  Lines expected;
  for (int k = 10; k < 60; ++k) {
    folder.write(fmt::format("parts/{}", k), fmt::format("time,from,to\n{},a,b\n", k));
    expected.push_back(fmt::format("{} a b", k));
  }
  EXPECT_EQ(lines_of(read_files({folder.path("parts")})), expected);
  EXPECT_THAT(refusal([&] { read_files({folder.path("parts"), folder.path("lost")}); }), HasSubstr("lost"));
}

}  // namespace
}  // namespace temporank::test
