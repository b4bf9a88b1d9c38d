// Decompresses gzip, bzip2, xz, zstd and lz4, each through the library of its format.
//
// A compressed file may be several frames end to end, as parallel compressors and `cat` make them. Their
// contents are read as one. Every frame must be whole and pass its checksum, and nothing but zeros may stand
// between or after the frames. libarchive is not used for this, because it ends a file in silence at a
// damaged later frame, and does not verify gzip's checksum.
#pragma once

#include <optional>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

enum class Compression { gzip, bzip2, xz, zstd, lz4 };

/// The compression of a file that starts with `start`, if it has one.
std::optional<Compression> compression_of(std::string_view start);

/// The content of a compressed file, under the same name.
std::unique_ptr<Stream> decompress(std::unique_ptr<Stream> packed, Compression compression);

}  // namespace temporank::input
