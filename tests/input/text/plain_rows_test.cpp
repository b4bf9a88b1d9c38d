#include <random>

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// Runs of plain rows, broken by rows of every other kind. Sets `expected` to the contacts in them.
std::string mixed_rows(const std::string& separator, const std::string& line_end, Lines& expected) {
  std::mt19937_64 random(1);
  std::string text;
  for (int k = 0; k < 6000; ++k) {
    const std::uint64_t kind = k < 10 ? 99 : random() % (k < 3000 ? 400 : 12);
    const std::string time = std::to_string(random() >> (24 + random() % 40));
    std::string source = "+" + std::to_string(random() >> (20 + random() % 44));
    const std::string target = kind == 0 ? source : std::to_string(random() % 1000);
    if (kind == 1) source += "x";
    if (kind == 2) source += "0123456789012345";
    if (kind == 3) text += fmt::format("# 1{}a{}", separator, line_end);
    if (kind == 4) text += line_end;
    text += fmt::format("{1}{0}{2}{0}{3}{0}{4}{0}{5}{6}", separator, time,
                        kind == 5 ? '"' + source + '"' : source, kind == 6 ? " " + target : target,
                        kind == 7 ? "+2.5" : "2.5", k % 3 == 0 ? "sms" : "call", line_end);
    if (kind != 0 && k % 3 != 0) expected.push_back(fmt::format("{} {} {} x 2.5", time, source, target));
  }
  std::ranges::sort(expected);
  return text;
}

TEST(PlainRows, MixWithAllOtherRows) {
  input::ReadOptions options = by_position();
  options.weight = "4";
  options.where = {"5=call"};
  for (const char* separator : {",", " ", "\t"}) {
    for (const char* line_end : {"\n", "\r\n"}) {
      Lines expected;
      const std::string text = mixed_rows(separator, line_end, expected);
      EXPECT_TRUE(lines_of(read_text(text, options)) == expected) << separator;
      const auto lines = std::ranges::count(text, '\n');
      EXPECT_THAT(refusal([&] {
                    read_text(fmt::format("{1}x{0}1{0}2{0}1{0}call{2}{1}", separator, text, line_end),
                              options);
                  }),
                  HasSubstr(fmt::format("line {},", lines + 1)));
    }
  }
}

TEST(PlainRows, AShortRowDoesNotBorrowFromTheNext) {
  std::string rows;
  for (int k = 0; k < 100; ++k) rows += fmt::format("{} 1 2\n", k);
  EXPECT_THAT(refusal([&] { read_text(rows + "7 1\n2\n" + rows, by_position()); }), HasSubstr("line 101"));
  EXPECT_THAT(refusal([&] { read_text(rows + "7  1\n" + rows, by_position()); }), HasSubstr("line 101"));
}

}  // namespace
}  // namespace temporank::test
