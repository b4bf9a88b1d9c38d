
#include "temporank/input/cells/dates.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

std::string iso(const std::optional<Time>& time) {
  return time ? time_text(*time, {one_second, true}) : "none";
}

TEST(Dates, ManySpellingsGiveOneMoment) {
  for (const char* text :
       {"2024-02-29T21:35:00Z", "2024-02-29 21:35", "2024-03-01T03:05:00+05:30",
        "2024-02-29T16:35:00.000-0500", "20240229T213500Z", "29/02/2024 21:35", "29.02.24 21:35:00",
        "2/29/2024 9:35 PM", "29 Feb 2024 9:35 p.m.", "February 29th, 2024 at 9:35pm",
        "Thu, 29 Feb 2024 22:35:00 +0100", "Thu Feb 29 13:35:00 PST 2024", "29-FEB-2024 21:35",
        "29-FEB-24 09.35.00.000000 PM", "2024-02-29-21.35.00", "29/Feb/2024:22:35:00 +0100"}) {
    const input::Date date = input::parse_date(text);
    EXPECT_EQ(iso(date.day_first ? date.day_first : date.month_first), "2024-02-29T21:35:00Z") << text;
  }
}

TEST(Dates, KeepBothReadingsWhereTheyDiffer) {
  const input::Date date = input::parse_date("01/02/2020 12:00 AM");
  EXPECT_EQ(iso(date.day_first), "2020-02-01T00:00:00Z");
  EXPECT_EQ(iso(date.month_first), "2020-01-02T00:00:00Z");
}

TEST(Dates, RefuseWhatIsNoneOrHasSeveralMeanings) {
  for (const char* text :
       {"2023-02-29", "13/13/2020", "2020-01-01 25:00", "2020-01-01 13:00 PM", "2020-01-01 9:00 IST",
        "2020-01-01 10.11.12.13", "2020-01-01 1.50", "2020-01", "12345", "may"}) {
    EXPECT_FALSE(input::parse_date(text).valid()) << text;
  }
}

TEST(Dates, FollowAFormat) {
  EXPECT_EQ(iso(input::parse_date("03|04|21 10:00:01.25 +0200", "%m|%d|%y %H:%M:%S.%f %z")),
            "2021-03-04T08:00:01.25Z");
  EXPECT_EQ(iso(input::parse_date("30/02/2021", "%d/%m/%Y")), "none");
}

}  // namespace
}  // namespace temporank::test
