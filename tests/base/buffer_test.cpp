#include "temporank/base/buffer.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Texts, CopiesATextOfAnyLengthAndNothingElse) {
  for (std::string text; text.size() < 80; text += static_cast<char>('0' + text.size())) {
    std::string room(text.size() + 2, '!');
    copy_text(text, room.data() + 1);
    EXPECT_EQ(room, "!" + text + "!");
  }
}

}  // namespace
}  // namespace temporank::test
