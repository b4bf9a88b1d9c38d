#include "temporank/input/bytes/encoding.hpp"

#include <gtest/gtest.h>

namespace temporank::test {
namespace {

TEST(Encoding, AHighByteIsSeenAtEveryPlaceOfATextAndNotBesideIt) {
  for (std::size_t size = 0; size < 40; ++size) {
    for (std::size_t place = 0; place < size + 2; ++place) {
      std::string around(size + 2, '\x7F');
      around[place] = '\x80';
      const std::string_view text = std::string_view(around).substr(1, size);
      ASSERT_EQ(input::is_ascii(text), place == 0 || place > size) << size << " " << place;
      ASSERT_EQ(input::is_utf8(text), input::is_ascii(text));
    }
  }
}

}  // namespace
}  // namespace temporank::test
