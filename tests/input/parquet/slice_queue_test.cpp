#include "temporank/input/parquet/slice_queue.hpp"

#include <gtest/gtest.h>

#include <algorithm>

namespace temporank::test {
namespace {

/// Gives 95 rows, three at a time, whose one key is their number. It fails if it comes to `bad_row`.
struct CountingCursor {
  input::ParsedRows& rows;
  std::uint64_t bad_row;
  std::uint64_t next = 0;

  bool done() const { return next == 95; }
  std::size_t read(std::size_t count) {
    count = std::min<std::size_t>({count, 3, 95 - next});
    for (std::size_t k = 0; k < count; ++k) {
      if (next == bad_row) reject("bad row");
      rows.labels.keys.push_back(next++);
    }
    return count;
  }
};

TEST(SliceQueue, SlicesAndFailuresDoNotDependOnReadingAhead) {
  for (const std::uint64_t bad_row : {47U, 100U}) {
    for (const int steps_ahead : {0, 1, 7, 1000}) {
      input::ParsedRows rows(1);
      CountingCursor cursor{rows, bad_row};
      input::SliceQueue slices(cursor, rows, 10);
      std::uint64_t first = 0;
      for (; !slices.done(); first += 10) {
        for (bool more = true; more && slices.empty();) more = slices.read_some();
        for (int k = 0; k < steps_ahead; ++k) slices.read_some();
        ASSERT_LE(cursor.next, first + 40);
        input::ParsedRows slice(1);
        if (first + 10 > bad_row) {
          EXPECT_THROW(slices.pop(slice), Failure);
          break;
        }
        slices.pop(slice);
        ASSERT_EQ(slice.labels.keys.size(), std::min<std::uint64_t>(10, 95 - first));
        EXPECT_EQ(slice.labels.keys[0], first);
      }
      EXPECT_EQ(first, bad_row / 10 * 10);
    }
  }
}

}  // namespace
}  // namespace temporank::test
