#include "temporank/base/message.hpp"

#include "support/support.hpp"
#include "temporank/base/text.hpp"

namespace temporank::test {
namespace {

TEST(Message, SettingsAreSpelledAsAShellTakesThem) {
  EXPECT_EQ(spelled(fmt::format("{}, {} {} or {}", option("window"), option("q", "0.9"),
                                flag("header", false), flag("web"))),
            "--window, -q 0.9 --no-header or --web");
  EXPECT_EQ(spelled(option("exclude", "-1") + " " + option("where", "a'b=c d")),
            "--exclude=-1 --where 'a'\\''b=c d'");
}

TEST(Message, AUsersTextCannotPassForASetting) {
  const std::string label = option("window", "1h");
  EXPECT_EQ(spelled(printable(label)), "\\x02vwindow=1h\\x03");
  EXPECT_EQ(spelled(option("exclude", label), [](const Mention& one) { return one.name; }), "exclude");
}

}  // namespace
}  // namespace temporank::test
