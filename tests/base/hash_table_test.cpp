#include "temporank/base/hash_table.hpp"

#include <gtest/gtest.h>

#include <map>

namespace temporank::test {
namespace {

TEST(HashTable, KeepsTheFirstValueOfEachKeyAsItGrows) {
  HashTable<std::int64_t, std::size_t> table;
  std::map<std::int64_t, std::size_t> expected;
  for (std::size_t k = 0; k < 20'000; ++k) {
    // The keys include 0, and some differ only in their high bits.
    const auto key = static_cast<std::int64_t>(mix(k) % 3000 << (k % 3 * 24));
    const auto [value, is_new] = table.insert(key, k);
    const auto [place, added] = expected.try_emplace(key, k);
    ASSERT_EQ(value, place->second);
    ASSERT_EQ(is_new, added);
  }
  EXPECT_EQ(table.size(), expected.size());
}

TEST(HashTable, CountsPairsAtAHighLoad) {
  using Pair = std::array<std::uint32_t, 2>;
  const auto key = [](std::size_t k) {
    return Pair{static_cast<std::uint32_t>(mix(k, 1) % 70) - 1, static_cast<std::uint32_t>(mix(k, 2) % 70)};
  };
  HashTable<Pair, int> table(0.95);
  std::map<Pair, int> expected;
  for (const std::size_t count : {0, 3, 1001, 10'000}) {
    table.insert_all(count, key, [&](std::size_t k, int& value, bool is_new) {
      EXPECT_EQ(is_new, expected[key(k)]++ == 0);
      ++value;
    });
  }
  std::map<Pair, int> found;
  for (const auto& entry : table.take()) found[entry.key] += entry.value;
  EXPECT_EQ(found, expected);
  EXPECT_EQ(table.size(), 0U);
  EXPECT_TRUE(table.insert(key(0)).second);
}

TEST(HashTable, ForgetsItsKeysOnAReset) {
  HashTable<std::uint32_t> set;
  for (const std::size_t expected : {100, 0, 7}) {
    set.reset(expected);
    for (std::uint32_t key = 0; key < 200; ++key) EXPECT_EQ(set.insert(key % 100).second, key < 100);
  }
}

}  // namespace
}  // namespace temporank::test
