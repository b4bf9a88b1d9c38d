#include "temporank/input/bytes/snappy.hpp"

#include <random>

#include "support/support.hpp"

namespace temporank::test {
namespace {

/// A block of random elements of every kind, and what it stands for by the format's description.
struct RandomSnappyBlock {
  explicit RandomSnappyBlock(std::mt19937& random) {
    for (std::size_t elements = random() % 150; elements-- > 0;) {
      const std::size_t kind = unpacked.empty() ? 0 : random() % 4;
      kind == 0 ? add_literal(random) : add_copy(kind, random);
    }
    Buffer<std::uint8_t> header;
    for (std::size_t size = unpacked.size(); header.empty() || size > 0; size >>= 7U)
      header.push_back(static_cast<std::uint8_t>(size % 128 + (size >= 128 ? 128 : 0)));
    packed.insert(packed.begin(), header.begin(), header.end());
  }

  void put(std::size_t value, std::size_t bytes) {
    for (; bytes-- > 0; value >>= 8U) packed.push_back(static_cast<std::uint8_t>(value));
  }

  void add_literal(std::mt19937& random) {
    const std::size_t length = 1 + random() % (random() % 2 == 0 ? 20 : 256);
    const std::size_t length_bytes = length > 60 || random() % 8 == 0 ? 1 + random() % 4 : 0;
    put((length_bytes > 0 ? 59 + length_bytes : length - 1) << 2U, 1);
    put(length - 1, length_bytes);
    for (std::size_t k = 0; k < length; ++k) packed.push_back(unpacked.emplace_back(random() % 256));
  }

  void add_copy(std::size_t kind, std::mt19937& random) {
    const std::size_t length = kind == 1 ? 4 + random() % 8 : 1 + random() % 64;
    const std::size_t distance =
        1 + random() % std::min<std::size_t>(unpacked.size(), random() % 2 == 0 ? 40 : 2047);
    put(kind | (kind == 1 ? (length - 4) << 2U | distance >> 8U << 5U : (length - 1) << 2U), 1);
    put(distance, kind == 3 ? 4 : kind);
    for (std::size_t k = 0; k < length; ++k)
      unpacked.push_back(std::uint8_t{unpacked[unpacked.size() - distance]});
  }

  Buffer<std::uint8_t> packed;
  Buffer<std::uint8_t> unpacked;
};

/// Appends copies of four bytes at the distance 1.
void append_run(Buffer<std::uint8_t>& packed, int copies) {
  for (int k = 0; k < copies; ++k) packed.insert(packed.end(), {1, 1});
}

/// Unpacks a block beside a longer one, so that all but its last elements take the path for two blocks.
bool unpack_beside_another(Buffer<std::uint8_t>& out, std::span<const std::uint8_t> block,
                           bool holds_strings) {
  static const Buffer<std::uint8_t> packed = [] {
    Buffer<std::uint8_t> made{0x81, 0x20, 0, 9};  // It stands for 4,097 nines.
    append_run(made, 1024);
    return made;
  }();
  Buffer<std::uint8_t> other;
  const bool valid = input::unpack_snappy(
      std::array<input::SnappyBlock, 2>{{{block, &out, holds_strings}, {packed, &other, holds_strings}}});
  EXPECT_TRUE(!valid || other == Buffer<std::uint8_t>(4097, 9));
  return valid;
}

TEST(Snappy, EveryKindOfElementIsUnpacked) {
  std::mt19937 random(1);
  for (std::size_t k = 0; k < 300; ++k) {
    std::vector<RandomSnappyBlock> made;
    std::vector<Buffer<std::uint8_t>> outs(1 + k % 5, Buffer<std::uint8_t>(1, 7));
    std::vector<input::SnappyBlock> blocks;
    made.reserve(outs.size());
    blocks.reserve(outs.size());
    for (Buffer<std::uint8_t>& out : outs)
      blocks.push_back({made.emplace_back(random).packed, &out, k % 2 == 0});
    ASSERT_TRUE(input::unpack_snappy(blocks));
    for (std::size_t b = 0; b < outs.size(); ++b) {
      made[b].unpacked.insert(made[b].unpacked.begin(), 7);
      ASSERT_EQ(outs[b], made[b].unpacked);
    }
  }
}

// Snappy has no checksum, so a changed byte may go unnoticed. The sanitizers check that it is harmless.
TEST(Snappy, ACutOrExtendedBlockIsRefusedAndAChangedOneKeepsItsSize) {
  std::mt19937 random(2);
  for (int k = 0; k < 300; ++k) {
    RandomSnappyBlock block(random);
    Buffer<std::uint8_t> out;
    ASSERT_FALSE(unpack_beside_another(out, std::span(block.packed).first(random() % block.packed.size()),
                                       k % 2 == 0));
    block.put(random(), 1);
    ASSERT_FALSE(unpack_beside_another(out, block.packed, k % 2 == 0));
    block.packed.pop_back();
    if (block.packed.size() < 4) continue;
    block.packed[3 + random() % (block.packed.size() - 3)] = static_cast<std::uint8_t>(random());
    release(out);
    ASSERT_TRUE(!unpack_beside_another(out, block.packed, k % 2 == 0) || out.size() == block.unpacked.size());
  }
}

/// A block of 40 bytes, the copy, and a run.
Buffer<std::uint8_t> block_with_copy(int length, int distance, int run_copies) {
  const int size = 40 + length + 4 * run_copies;
  Buffer<std::uint8_t> block{static_cast<std::uint8_t>(size % 128 + 128),
                             static_cast<std::uint8_t>(size / 128), 39 * 4};
  block.resize(block.size() + 40, 'a');
  block.insert(block.end(),
               {static_cast<std::uint8_t>(4 * length - 2), static_cast<std::uint8_t>(distance), 0});
  append_run(block, run_copies);
  return block;
}

// Without the run, the copy is among the last elements, which take the checked path.
TEST(Snappy, ACopyCannotReachBeforeItsBlock) {
  for (const int run_copies : {0, 200}) {
    for (const int length : {1, 4, 16, 17, 64}) {
      for (const int distance : {0, 1, 40, 41, 44}) {
        for (const bool holds_strings : {false, true}) {
          Buffer<std::uint8_t> out(9, 0);
          EXPECT_EQ(unpack_beside_another(out, block_with_copy(length, distance, run_copies), holds_strings),
                    distance == 1 || distance == 40)
              << length << " " << distance;
        }
      }
    }
  }
}

}  // namespace
}  // namespace temporank::test
