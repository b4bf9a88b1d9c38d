#include "support/support.hpp"

namespace temporank::test {
namespace {

Outcome rank_toward(const std::string& table) {
  const Scratch folder;
  folder.write("in", "0 a b\n1 b c\n");
  folder.write("u", table);
  return run(folder, "rank @in --window 1 --web --teleport-to @u -o @r.h5 --csv -");
}

TEST(NodeWeights, AnyFormOfTheTableGivesOneDensity) {
  const Outcome plain = rank_toward("a,1\nc,3\n");
  EXPECT_EQ(plain.status, Exit::done);
  EXPECT_NE(plain.out, rank_toward("a\nc\n").out);
  for (const char* table :
       {"node,weight\na,0.25\nc,0.75\n", "weight\tnode\n2\ta\n6\tc\n0\tb\n", "# u\na 1\nc 1\nc 2\n"})
    EXPECT_EQ(rank_toward(table).out, plain.out) << table;
  const Outcome stranger = rank_toward("a,1\nc,3\nnobody,7\n");
  EXPECT_EQ(stranger.out, plain.out);
  EXPECT_THAT(stranger.err, testing::ContainsRegex("warning[^\n]*nobody"));
}

TEST(NodeWeights, RefusesABadTable) {
  for (const auto& [table, words] : Messages{{"a,1\nb,-1\n", "line 2"},
                                             {"a,1\nb,x\n", "line 2"},
                                             {"a,1\nb,1,1\n", "line 2"},
                                             {"a,0\nnobody,1\n", "no weight"}}) {
    const Outcome outcome = rank_toward(table);
    EXPECT_EQ(outcome.status, Exit::bad_input) << table;
    EXPECT_THAT(outcome.err, HasSubstr(words));
  }
}

}  // namespace
}  // namespace temporank::test
