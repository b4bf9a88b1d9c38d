// Unpacks a block of Snappy, the codec of most Parquet files.
//
// A block starts with its unpacked size, in groups of seven bits. Each element after that is either a
// literal, or a copy of earlier output, and the low two bits of its first byte say which. A column of phone
// numbers packs into two elements of a few bytes for each value. The Snappy library, in Arrow as in Debian,
// is tuned for longer ones, and on such columns it takes longer than parsing the same rows as text. This
// decoder moves every short element with one load and one store, and is about twice as fast there. Nothing
// here is collective.
#pragma once

#include <span>

#include "temporank/base/buffer.hpp"

namespace temporank::bytes {

/// Appends what `block` holds to `out`. Returns false, and leaves `out` undefined, if it is damaged.
bool append_unpacked_snappy(Buffer<std::uint8_t>& out, std::span<const std::uint8_t> block);

}  // namespace temporank::bytes
