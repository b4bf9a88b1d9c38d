
#include "support/support.hpp"

#include "temporank/input/detect/layout.hpp"

namespace temporank::test {
namespace {

TEST(Layout, FindsTheColumnsOfPublicFamilies) {
  const Lines expected{"1300000000 11 12", "1300000020 11 13", "1300000040 12 13"};
  for (const char* text :
       {"1300000000 11 12\n1300000020 11 13\n1300000040 12 13\n",
        "1300000000\t11\t12\tNUR\tMED\n1300000020\t11\t13\tNUR\tPAT\n1300000040\t12\t13\tMED\tPAT\n",
        "# a crawl\n11 12 1300000000\n11 13 1300000020\n12 13 1300000040",
        "% sym positive\n% 3 3 3\n11 12 1 1300000000\n11 13 1 1300000020\n12 13 1 1300000040\n",
        "11,12,1,1300000000\n11,13,1,1300000020\n12,13,1,1300000040\n",
        "# source, target, weight, time\n11,12,1,1300000000\n11,13,1,1300000020\n12,13,1,1300000040\n",
        ",src,dst,ts\n0,11,12,1300000000\n1,11,13,1300000020\n2,12,13,1300000040\n",
        "CALLEE;Duration;TimeStamp;Caller\n12;5;1300000000;11\n13;-1;1300000020;11\n13;9;1300000040;12\n",
        "Calls;;\n;;\nTime;From;To\n 1300000000 ; 11;12 \n;;\n1300000020;11;13\n1300000040;12;13\n",
        "date,time,i,j\n13/3/11,7:06:40,11,12\n13/3/11,7:07:00,11,13\n13/3/11,7:07:20,12,13\n",
        "date,time,i,j\n20110313,070640,11,12\n20110313,070700,11,13\n20110313,070720,12,13\n",
        "t,i,j,Date\n1300000000,11,12,13/3/11\n1300000020,11,13,13/3/11\n1300000040,12,13,13/3/11\n",
        ",contact_time,day,id1,id2\n0,1300000000,22,11,12\n1,1300000020,22,11,13\n2,1300000040,22,12,13\n",
        ("Sun Mar 13 07:06:40 +0000 2011,11,12\nSun Mar 13 08:07:00 +0100 2011,11,13\nSun Mar 13 02:07:20 "
         "-0500 2011,12,13\n"),
        "11 12 2011-03-13 07:06:40\n11 13 2011-03-13 07:07:00\n12 13 2011-03-13 07:07:20\n"}) {
    Lines lines;
    EXPECT_EQ(refusal([&] { lines = lines_of(read_text(text)); }), "");
    EXPECT_EQ(lines, expected) << text;
  }
}

TEST(Layout, UsesKonectWeightsAndKeepsItsTwoSidesApart) {
  EXPECT_THAT(lines_of(read_text("% bip weighted\n1 1 2.5 1300000000\n")),
              ElementsAre("1300000000 left:1 right:1 x 2.5"));
}

TEST(Layout, NamesTheOptionThatSettlesADoubt) {
  const auto why = [](const char* text) { return refusal([&] { read_text(text); }); };
  EXPECT_THAT(why("2 4 3\n1 3 2\n3 1 4\n"), HasSubstr("--time"));
  EXPECT_THAT(why("time,timestamp,source,target\n1,2,a,b\n"), HasSubstr("--time"));
  EXPECT_THAT(why("t,i,j,date\n1300000000,a,b,2020-01-01\n"), HasSubstr("--time"));
  EXPECT_THAT(why("day,time,i,j\n1,08:00:00,a,b\n2,07:00:00,a,c\n"), HasSubstr("starts again each day"));
  EXPECT_THAT(why("time,x,y,z\n1,a,b,c\n"), HasSubstr("--source"));
  EXPECT_THAT(why("05/02/2020,a,b\n06/02/2020,a,c\n"), HasSubstr("--time-format"));
  EXPECT_THAT(why("time;from;to\n1,234;a;b\n"), HasSubstr("--decimal-comma"));
  EXPECT_THAT(why("a b\nb c\n"), HasSubstr("--snapshot-files"));
}

TEST(Layout, ListsTheColumnsWhenANameIsWrong) {
  input::ReadOptions options;
  options.time = "when";
  EXPECT_THAT(refusal([&] { read_text("t,i,j\n1,a,b\n", options); }),
              AllOf(HasSubstr("when"), HasSubstr("t, i, j")));
}

TEST(Layout, TheLastRowMaySettleTheOrderOfDayAndMonth) {
  std::string text;
  for (int k = 0; k < 30'000; ++k) text += "01/02/1970,a,b\n";
  EXPECT_EQ(lines_of(read_text(text + "01/13/1970,a,c\n")).back(), "86400 a b");
  EXPECT_EQ(lines_of(read_text(text + "13/01/1970,a,c\n")).back(), "2678400 a b");
  EXPECT_THAT(refusal([&] { read_text(text + "13/01/1970,a,c\n01/13/1970,a,c\n"); }),
              HasSubstr("some dates are day-first and others month-first; write all in one way"));
}

}  // namespace
}  // namespace temporank::test
