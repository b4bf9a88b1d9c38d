#include "temporank/input/cells/row_filter.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

const std::string calls =
    "time,from,to,type,signal\n1,a,b,call,-70\n2,a,c,sms,-80\n3,b,-1,call,\n4,c,d,call,-60.0\nx,,,data,n/a\n";

Lines kept(const std::vector<std::string>& where, const std::vector<std::string>& exclude = {}) {
  input::ReadOptions options;
  options.where = where;
  options.exclude = exclude;
  const input::Contacts contacts = read_text(calls, options);
  EXPECT_EQ(input::count_rows(world(), contacts) + contacts.dropped.total(), 5);
  return lines_of(contacts);
}

TEST(RowFilter, AllConditionsMustHold) {
  EXPECT_THAT(kept({"type=call"}), ElementsAre("1 a b", "3 b -1", "4 c d"));
  EXPECT_THAT(kept({"type != call", "2=a"}), ElementsAre("2 a c"));
  EXPECT_THAT(kept({"signal>=-70"}), ElementsAre("1 a b", "4 c d"));
  EXPECT_THAT(kept({"signal>-80", "signal<-60"}), ElementsAre("1 a b"));
  EXPECT_THAT(kept({"signal<=-80"}), ElementsAre("2 a c"));
  EXPECT_THAT(kept({"signal==-60"}), ElementsAre("4 c d"));
  EXPECT_THAT(kept({"type=call"}, {"-1", "a"}), ElementsAre("4 c d"));
}

TEST(RowFilter, ComparesExactlyAndByKind) {
  EXPECT_EQ(input::Condition("n=7").holds("07"), false);
  EXPECT_EQ(input::Condition("n>1700000000000000001").holds("1700000000000000002"), true);
  EXPECT_EQ(input::Condition("n<2024-03-02").holds("1 Mar 2024 23:59"), true);
  EXPECT_EQ(input::Condition("n>=08:00").holds("7:30 PM"), true);
  EXPECT_EQ(input::Condition("n=Zoë").holds("Zo\xEB"), true);
  EXPECT_EQ(input::Condition("n<5").holds("five"), std::nullopt);
}

TEST(RowFilter, MistakesAreNamed) {
  const Scratch folder;
  folder.write("in", calls);
  for (const auto& [options, words] : Messages{{"--where type", "write it like"},
                                               {"--where type<call", "only a number"},
                                               {"--where kind=call", "no such column"},
                                               {"--where type>3", "line 2, column 4"},
                                               {"--where type=fax", "5 rows by --where"},
                                               {"--exclude nobody", "names no node"}})
    EXPECT_THAT(run(folder, "convert @in -o @c.h5 " + options).err, HasSubstr(words));
}

TEST(RowFilter, OneConfigFileServesTextAndItsConversion) {
  const Scratch folder;
  folder.write("in", calls);
  folder.write("run.toml", "where = ['type=call']\nexclude = [-1]\nwindow = 1\n");
  run(folder, "convert @in -o @c.h5 --config @run.toml");
  const Outcome converted = run(folder, "inspect @c.h5 --config @run.toml");
  EXPECT_EQ(converted.out, run(folder, "inspect @in --config @run.toml").out);
  EXPECT_THAT(
      converted.out,
      AllOf(HasSubstr("2 rows by --where, 1 row by --exclude"),
            testing::ContainsRegex("as understood:\n +time +source +target +weight\n +1 +a +b +1\n")));
  EXPECT_THAT(converted.err, Not(HasSubstr("warning")));
  EXPECT_THAT(run(folder, "inspect @c.h5 --where type=sms").err, HasSubstr("cannot change"));
  input::ReadOptions options;
  options.exclude = {"b"};
  EXPECT_THAT(lines_of(read_files({folder.path("c.h5")}, options)), ElementsAre("4 c d"));
}

}  // namespace
}  // namespace temporank::test
