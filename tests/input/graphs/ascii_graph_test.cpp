#include "support/packing.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(AsciiGraph, ALineIsANodeWhereverRanksMeet) {
  const Scratch folder;
  const std::string text = "5\n1 2 \n\n0 2 4 \n\n3 \n";
  const Lines numbered{"0 0 1", "0 0 2", "0 2 0", "0 2 4", "0 4 3"};
  EXPECT_EQ(lines_of(read_files({folder.write("g.graph-txt", text)})), numbered);
  EXPECT_EQ(lines_of(read_files({folder.write("h.graph-txt.gz", gzipped(text))})), numbered);
  folder.write("g.urls", "http://a/\nhttp://b/ x\nc\nd\ne\n");
  EXPECT_THAT(lines_of(read_files({folder.path("g.graph-txt")})),
              ElementsAre("0 c e", "0 c http://a/", "0 e d", "0 http://a/ c", "0 http://a/ http://b/ x"));
  folder.write("g.urls", "a\nb\n");
  EXPECT_THAT(refusal([&] { read_files({folder.path("g.graph-txt")}); }), HasSubstr("truncated"));
}

TEST(AsciiGraph, RefusesWhatDisagreesWithItsFirstLine) {
  for (const auto& [text, words] : Messages{{"3\n1\n2\n", "truncated"},
                                            {"2\n1\n0\n1\n", "line 4"},
                                            {"2\n1\n2\n", "line 3"},
                                            {"2\n1 x\n0\n", "line 2"}}) {
    const Scratch folder;
    const std::string path = folder.write("g.graph-txt", text);
    EXPECT_THAT(refusal([&] { read_files({path}); }), HasSubstr(words));
  }
}

}  // namespace
}  // namespace temporank::test
