#include "support/support.hpp"
#include "temporank/input/cells/numbers.hpp"

namespace temporank::test {
namespace {

TEST(RowConverter, JoinsADayAndATimeOfDay) {
  input::ReadOptions options;
  options.time = "d,h";
  for (const char* cells :
       {"1970-01-02,1.5", "19700102,1:30 AM", "1,01:30:00", "1,1.5", "19700102,013000", "2 Jan 1970,01:30"})
    EXPECT_THAT(lines_of(read_text(std::string("from,to,d,h\na,b,") + cells + "\n", options)),
                ElementsAre("91800 a b"))
        << cells;
  EXPECT_THAT(refusal([&] { read_text("from,to,d,h\na,b,1,730\n", options); }),
              HasSubstr("column 4 (h): '730'"));
  EXPECT_THAT(lines_of(read_text("from;to;d;h;d,h\na;b;1;2;3\n", options)), ElementsAre("3 a b"));
}

TEST(RowConverter, AnOpenEndLastsToTheLastWindow) {
  const Scratch folder;
  folder.write("open", "t,end,i,j\n0,Inf,a,b\n1,,a,c\n2,NA,c,d\n1,4,b,c\n");
  folder.write("closed", "t,end,i,j\n0,4,a,b\n1,4,a,c\n2,4,c,d\n1,4,b,c\n");
  run(folder, "convert @open --end end -o @c.h5");
  const auto csv = [&](const std::string& input) {
    return run(folder, "rank " + input + " --end end --window 1 -o @r.h5 --csv -").out;
  };
  EXPECT_THAT(csv("@closed"), HasSubstr("\n4,"));
  EXPECT_EQ(csv("@open"), csv("@closed"));
  EXPECT_EQ(run(folder, "inspect @c.h5").out, run(folder, "inspect @open --end end").out);
  EXPECT_THAT(run(folder, "inspect @c.h5").out, AllOf(HasSubstr("open\n"), HasSubstr("from 0 to 4")));
}

TEST(RowConverter, TwoKindsOfNodeStayApart) {
  input::ReadOptions options = by_position();
  options.bipartite = true;
  options.exclude = {"right:2"};
  EXPECT_THAT(lines_of(read_text("0 1 1\n1 2 1\n2 1 2\n", options)),
              ElementsAre("0 left:1 right:1", "1 left:2 right:1"));
}

TEST(RowConverter, TheFastDatesEqualTheGeneralOnes) {
  input::IsoDateParser dates;
  for (std::uint64_t k = 0; k < 20'000; ++k) {
    std::string text =
        time_text(Time{mix(k / 2) % 4'000'000'000 + k % 2} * one_second - 900 * one_day, {1, true});
    const bool damaged = k % 3 == 0;
    if (damaged) text[mix(k) % text.size()] = static_cast<char>(' ' + mix(k + 1) % 30);
    std::int64_t seconds = 0;
    const bool parsed = dates.parse(text, seconds);
    ASSERT_TRUE(parsed ? input::parse_date(text).day_first == Time{seconds} * one_second : damaged) << text;
  }
}

}  // namespace
}  // namespace temporank::test
