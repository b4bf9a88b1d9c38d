#include <filesystem>

#include "support/support.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::test {
namespace {

TEST(Output, AppearsOnlyWhenPublished) {
  const Scratch folder;
  {
    storage::TextOutput output(world(), folder.write("out", "earlier"));
    std::string own = std::to_string(world().rank());
    output.write_in_rank_order([&](std::string& piece) { piece = std::exchange(own, {}); });
    EXPECT_EQ(folder.read("out"), "earlier");
    output.publish();
  }
  EXPECT_EQ(folder.read("out"), std::string("012", world().size()));
  EXPECT_THAT(folder.names(), ElementsAre("out"));
}

TEST(Output, LeavesNothingIfAbandoned) {
  const Scratch folder;
  storage::TextOutput(world(), folder.path("out")).write("half");
  EXPECT_THAT(folder.names(), ElementsAre());
}

TEST(Output, RefusesANameThatIsTakenOrUnwritable) {
  const Scratch folder;
  const storage::Output first(world(), folder.path("out"));
  EXPECT_THAT(refusal([&] { const storage::Output other(world(), folder.path("out")); }),
              HasSubstr("another job"));
  EXPECT_THAT(refusal([&] { const storage::Output other(world(), folder.path("no/out")); }),
              HasSubstr("cannot write"));
  EXPECT_THAT(refusal([&] { first.require_space(1e18); }, Exit::failure), HasSubstr("no space"));
}

TEST(Output, KnowsAnInputByAnotherName) {
  const Scratch folder;
  const std::string input = folder.write("in", "data");
  world().on_root([&] { std::filesystem::create_symlink(input, folder.path("link")); });
  EXPECT_THAT(refusal([&] { storage::require_distinct(world(), {folder.path("link")}, {input}); }),
              HasSubstr("both an input"));
}

TEST(Output, AnyUserCanTakeOverItsLockFile) {
  const Scratch folder;
  const storage::Output output(world(), folder.path("result"));
  EXPECT_EQ(std::filesystem::status(folder.path(".result.lock")).permissions(), std::filesystem::perms{0666});
  world().barrier();
}

}  // namespace
}  // namespace temporank::test
