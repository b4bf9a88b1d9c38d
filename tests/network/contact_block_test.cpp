#include "temporank/network/contact_block.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

TEST(TimeOrder, DealtOutBlocksEndUpInOrderWithTheirWeights) {
  // With a span of 3 the blocks only touch, and move whole. With a span of 5 they overlap.
  for (const int span : {3, 5}) {
    constexpr int count = 12;
    network::ContactBlocks blocks;
    for (int b = count - 1 - world().rank(); b >= 0; b -= world().size()) {
      network::ContactBlockBuilder builder;
      for (int k = 0; k <= span; ++k) builder.add(3 * b + k, b, k, b % 2 == 0 ? 1 : 10 * b + k);
      blocks.push_back(builder.finish());
    }
    network::sort_by_snapshot(world(), blocks);
    std::vector<std::int64_t> snapshots;
    for (const network::ContactBlock& block : blocks) {
      block.for_each_segment([&](std::int64_t snapshot, std::size_t begin, std::size_t end) {
        for (std::size_t c = begin; c < end; ++c) {
          const auto b = static_cast<int>(block.ends[2 * c]);
          const auto k = static_cast<int>(block.ends[2 * c + 1]);
          EXPECT_EQ(snapshot, 3 * b + k);
          EXPECT_EQ(block.weight_of(c), b % 2 == 0 ? 1 : 10 * b + k);
          snapshots.push_back(snapshot);
        }
      });
    }
    EXPECT_TRUE(span != 3 || count_of(blocks) == count / world().size());
    snapshots = world().join(snapshots);
    EXPECT_EQ(count_of(snapshots), count * (span + 1));
    EXPECT_TRUE(std::ranges::is_sorted(snapshots));
  }
}

}  // namespace
}  // namespace temporank::test
