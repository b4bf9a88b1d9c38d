#include "temporank/network/queries.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Queries, ReadUpdateAndFetchAsIfTheTableWereLocal) {
  // Every rank asks for each of 3000 entries of each rank twice, which is more than the cache of ids holds.
  constexpr std::size_t entries = 3000;
  const contacts::NodeMap node_map(world());
  const auto ranks = static_cast<std::size_t>(world().size());
  std::vector<contacts::NodeId> ids;
  for (std::size_t k = 0; k < 2 * entries * ranks; ++k)
    ids.push_back(node_map.id(k % ranks, k < entries * ranks ? k / ranks : 2 * entries - 1 - k / ranks));
  const network::Queries queries(node_map, ids);
  Buffer<std::int64_t> table(entries);
  for (std::size_t i = 0; i < entries; ++i) table[i] = static_cast<std::int64_t>(node_map.own_id(i));
  EXPECT_TRUE(std::ranges::equal(queries.read(table), ids));

  const auto one = [](std::size_t /*k*/) { return std::int64_t{1}; };
  table.assign(entries, 0);
  queries.update(table, one, [](std::int64_t& total, std::int64_t more) { total += more; });
  EXPECT_THAT(table, testing::Each(2 * ranks));

  // Each addition finds a different count, so together they find 0, 1, ..., 2 x ranks - 1.
  table.assign(entries, 0);
  const Buffer<std::int64_t> found = queries.fetch_and_add(table, one);
  std::int64_t bits = 0;
  for (const std::int64_t count : found) bits += std::int64_t{1} << count;
  EXPECT_EQ(world().sum(bits), entries * ranks * ((1U << (2 * ranks)) - 1));
}

}  // namespace
}  // namespace temporank::test
