#include "temporank/input/contacts/dictionary.hpp"
#include "support/support.hpp"

namespace temporank::test {
namespace {

using input::KeyTable;

TEST(KeyTable, FindsEveryKeyAfterGrowingAndNoOther) {
  constexpr std::uint32_t count = 24'000;  // The table is then nearly as full as it gets.
  KeyTable table;
  std::vector<std::uint64_t> keys;
  for (std::uint32_t k = 0; k < 2 * count; ++k) keys.push_back((std::uint64_t{k} + 1) << k % 3 * 20);
  for (std::uint32_t k = 0; k < count; ++k) table.insert(keys[k], k);
  std::vector<std::uint32_t> found(keys.size());
  table.find_most(keys, found.data());
  for (std::uint32_t k = 0; k < keys.size(); ++k) {
    const std::uint32_t expected = k < count ? k : KeyTable::none;
    ASSERT_EQ(table.find(keys[k], [](std::uint32_t /*index*/) { return true; }), expected);
    ASSERT_THAT(found[k], testing::AnyOf(expected, KeyTable::none));
  }
  EXPECT_GT(found.size() - std::ranges::count(found, KeyTable::none), 0.9 * count);
}

TEST(KeyTable, KeepsEntriesWithEqualKeysApart) {
  KeyTable table;
  for (std::uint32_t k = 0; k < 1000; ++k) table.insert(1 + k % 50, k);
  for (std::uint32_t k = 0; k < 1000; ++k) {
    const auto is_k = [k](std::uint32_t index) { return index == k; };
    ASSERT_EQ(table.find(1 + k % 50, is_k), k);
    ASSERT_EQ(table.find(1 + (k + 1) % 50, is_k), KeyTable::none);
  }
}

}  // namespace
}  // namespace temporank::test
