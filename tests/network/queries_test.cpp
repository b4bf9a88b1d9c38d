#include "temporank/network/queries.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(Queries, ReadUpdateAndFetchAsIfTheTableWereLocal) {
  // Every rank asks for each of 3000 entries of each rank twice, which is more than the cache of ids holds.
  constexpr std::size_t entries = 3000;
  const input::NodeMap node_map(world());
  const auto ranks = static_cast<std::size_t>(world().size());
  std::vector<input::NodeId> ids;
  for (std::size_t k = 0; k < 2 * entries * ranks; ++k)
    ids.push_back(node_map.id(k % ranks, k < entries * ranks ? k / ranks : 2 * entries - 1 - k / ranks));
  const network::Queries queries(node_map, ids);
  Buffer<std::int64_t> table(entries);
  for (std::size_t i = 0; i < entries; ++i) table[i] = static_cast<std::int64_t>(node_map.own_id(i));
  EXPECT_TRUE(std::ranges::equal(queries.read(table), ids));

  // The values differ by rank, and the two for one id differ too.
  const auto value = [&](std::size_t k) -> std::uint64_t {
    return (1ULL << 62U) + 10 * ids[k] + 2 * world().rank() + (k < entries * ranks ? 1 : 0);
  };
  Buffer<std::uint64_t> greatest(entries, 0);
  queries.maximise(greatest, value);
  Buffer<std::int64_t> least(entries, 0);
  queries.maximise<std::greater<>>(least,
                                   [&](std::size_t k) { return -static_cast<std::int64_t>(value(k)); });
  std::size_t right = 0;
  for (std::size_t i = 0; i < entries; ++i) {
    const std::uint64_t expected = (1ULL << 62U) + 10 * node_map.own_id(i) + 2 * ranks - 1;
    right += greatest[i] == expected && least[i] == -static_cast<std::int64_t>(expected) ? 1 : 0;
  }
  EXPECT_EQ(right, entries);

  // Each addition finds a different count, so together they find 0, 1, ..., 2 x ranks - 1.
  using Sums = linalg::Pack<double, 2>;
  Buffer<Sums> sums(entries, Sums{});
  std::int64_t bits = 0;
  for (const Sums& found : queries.fetch_and_add(sums, Buffer<Sums>(ids.size(), Sums{{3, 1}})))
    bits += found.values[0] == 3 * found.values[1] ? std::int64_t{1} << static_cast<int>(found.values[1]) : 0;
  EXPECT_EQ(world().sum(bits), entries * ranks * ((1U << (2 * ranks)) - 1));
}

}  // namespace
}  // namespace temporank::test
