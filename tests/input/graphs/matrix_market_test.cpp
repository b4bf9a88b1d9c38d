#include "support/packing.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(MatrixMarket, EntriesAreLinksAndValuesAreWeightsIfNamed) {
  const std::string general =
      "%%MatrixMarket matrix coordinate real general\n% note\n3 3 4\n1 2 2.5\n3 1 1\n2 2 1\n2 3 0\n";
  std::string warnings;
  EXPECT_THAT(lines_of(read_text(general, {}, &warnings)), ElementsAre("0 1 2", "0 3 1"));
  EXPECT_THAT(warnings, HasSubstr("--weight 3"));
  input::ReadOptions options;
  options.weight = "3";
  EXPECT_THAT(lines_of(read_text(gzipped(general), options)), ElementsAre("0 1 2 x 2.5", "0 3 1"));
  EXPECT_THAT(
      lines_of(read_text("%%MatrixMarket matrix coordinate pattern symmetric\r\n3 3 2\r\n2 1\r\n3 2\r\n")),
      ElementsAre("0 1 2", "0 2 1", "0 2 3", "0 3 2"));
}

TEST(MatrixMarket, RefusesWhatDisagreesWithItsHeader) {
  for (const auto& [rest, words] : Messages{{"coordinate pattern general\n3 3 3\n1 2\n2 3\n", "counts 3"},
                                            {"coordinate pattern general\n3 3 1\n1 2\n2 3\n", "counts 1"},
                                            {"coordinate pattern general\n3 3 2\n1 2\n2 4\n", "line 4"},
                                            {"coordinate real general\n3 3 2\n1 2 1\n2 3\n", "line 4"},
                                            {"array real general\n1 1\n1\n", "array"},
                                            {"coordinate complex general\n2 2 1\n1 2 1 0\n", "complex"}}) {
    const std::string text = "%%MatrixMarket matrix " + rest;
    EXPECT_THAT(refusal([&] { read_text(text); }), HasSubstr(words));
  }
}

}  // namespace
}  // namespace temporank::test
