
#include "temporank/base/time.hpp"
#include "support/support.hpp"
#include "temporank/input/contacts/time_column.hpp"

namespace temporank::test {
namespace {

std::string seconds(const std::optional<Time>& time) {
  return time ? decimal_text(*time, one_second) : "none";
}

TEST(Time, DecimalsAreExact) {
  EXPECT_EQ(seconds(parse_decimal("1700000000.123456789", one_second)), "1700000000.123456789");
  EXPECT_EQ(seconds(parse_decimal("1.7e9", one_second)), "1700000000");
  EXPECT_EQ(seconds(parse_decimal("-0,5", one_day)), "-43200");
  EXPECT_EQ(seconds(parse_decimal("1700000000123456789", 1)), "1700000000.123456789");
  for (const char* bad : {"", "-", "1.2.3", "nan", "inf", "1e", "0x10", "1e400"})
    EXPECT_EQ(seconds(parse_decimal(bad, one_second)), "none") << bad;
}

TEST(Time, SpansTakeUnits) {
  EXPECT_EQ(seconds(parse_span("5min", 1)), "300");
  EXPECT_EQ(seconds(parse_span("1.5h", 1)), "5400");
  EXPECT_EQ(seconds(parse_span("1w", 1)), "604800");
  EXPECT_EQ(seconds(parse_span("2", one_day)), "172800");
  EXPECT_EQ(seconds(parse_span("1:02:03", 1)), "3723");
  EXPECT_EQ(seconds(parse_span("5 parsecs", 1)), "none");
  EXPECT_EQ(span_text(Time{90} * one_second), "90s");
}

TEST(Time, ColumnsKeepAnyRange) {
  for (const unsigned bits : {3U, 20U, 40U, 90U}) {
    const std::vector<Time> times{-7, Time{1} << bits, 0};
    input::TimeColumnBuilder builder;
    for (const Time time : times) builder.push(time);
    const input::TimeColumn column = builder.finish();
    for (std::size_t k = 0; k < times.size(); ++k) EXPECT_EQ(seconds(column[k]), seconds(times[k]));
  }
}

}  // namespace
}  // namespace temporank::test
