#include "temporank/input/bytes/prefetcher.hpp"

#include <gtest/gtest.h>

namespace temporank::test {
namespace {

// The kernel ignores advice about a descriptor that is not open, so this needs no file.
TEST(Prefetcher, StaysABoundedDistanceAheadAndWithinItsRanges) {
  constexpr std::int64_t mebibyte = 1 << 20;
  input::Prefetcher prefetcher(-1, {{4, 1000}, {5000, 0}, {9000, 100 * mebibyte}});
  prefetcher.advance_to(0);
  EXPECT_EQ(prefetcher.requested(), 0);
  prefetcher.advance_to(10);
  EXPECT_EQ(prefetcher.requested(), 1000);
  prefetcher.advance_to(2 * mebibyte);
  EXPECT_EQ(prefetcher.requested(), 1000 + 4 * mebibyte);
  prefetcher.advance_to(40 * mebibyte);
  EXPECT_EQ(prefetcher.requested(), 1000 + 56 * mebibyte);
  prefetcher.advance_to(99 * mebibyte);
  EXPECT_EQ(prefetcher.requested(), 1000 + 100 * mebibyte);
}

}  // namespace
}  // namespace temporank::test
