// Unpacks a block of Snappy, the codec of most Parquet files.
//
// A block starts with its unpacked size, in groups of seven bits. Each element after that is either a
// literal, or a copy of earlier output, and the low two bits of its first byte say which. A column of phone
// numbers packs into two or three elements of a few bytes for each value. The Snappy library, in Arrow as in
// Debian, is tuned for longer ones, and on such columns it takes longer than parsing the same rows as text.
// This decoder moves every short element with one load and one store. Each element must still wait for the
// length of the one before, so it also takes two blocks side by side, which fills those waits. Nothing here
// is collective.
#pragma once

#include <span>

#include "temporank/base/buffer.hpp"

namespace temporank::input {

/// A block, and the buffer to which its contents are appended.
struct SnappyBlock {
  std::span<const std::uint8_t> packed;
  Buffer<std::uint8_t>* out;
  bool holds_strings = false;  // only a hint, which picks the faster way
};

/// Unpacks each of `blocks` to a buffer of its own. Returns false, and leaves the buffers undefined, if one
/// is damaged.
bool unpack_snappy(std::span<const SnappyBlock> blocks);

}  // namespace temporank::input
