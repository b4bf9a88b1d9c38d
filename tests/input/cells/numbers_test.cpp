#include "temporank/input/cells/numbers.hpp"

#include <random>

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Digits, ShortDecimalsAreThoseOfTheCLibrary) {
  const std::string_view characters = "0123456789012345678901234567890123456789..../-e:\xAE";
  std::mt19937_64 random(1);
  int accepted = 0;
  for (int k = 0; k < 10'000; ++k) {
    // The characters after the text are of the same kinds, and must not matter.
    std::string padded(16, ' ');
    for (char& c : padded) c = characters[random() % characters.size()];
    const std::string text = padded.substr(0, random() % 10);
    double value = -1;
    const bool parsed = input::parse_short_decimal({padded.data(), text.size()}, value);
    const bool decimal = !text.empty() && text != "." && std::ranges::count(text, '.') <= 1 &&
                         text.find_first_not_of("0123456789.") == std::string::npos;
    ASSERT_EQ(parsed, decimal && text.size() <= 8) << text;
    if (!parsed) continue;
    ASSERT_EQ(value, std::strtod(text.c_str(), nullptr)) << text;
    ++accepted;
  }
  EXPECT_GT(accepted, 3000);
}

}  // namespace
}  // namespace temporank::test
