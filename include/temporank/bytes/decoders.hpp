// Streams that decode another stream: gzip through zlib, and text encodings through iconv. Each takes over
// the stream that it reads, and keeps its name. The other compressed formats are in archive.hpp.
#pragma once

#include <memory>
#include <string>

#include "temporank/bytes/stream.hpp"

namespace temporank::bytes {

/// A decoder asks the stream that it reads for this many bytes at a time.
constexpr std::size_t decoder_input_bytes = 1U << 17U;

/// The content of a gzip file. Reading it verifies the checksums.
std::unique_ptr<Stream> decompress_gzip(std::unique_ptr<Stream> packed);

/// `text` converted to UTF-8 from `encoding`, which is a name that iconv knows.
std::unique_ptr<Stream> convert_to_utf8(std::unique_ptr<Stream> text, std::string encoding);

/// Throws the `Failure` for a packed file that cannot be decoded. `cause` is the library's message, and may
/// be null or empty.
[[noreturn]] void reject_damaged(const std::string& name, const char* cause);

}  // namespace temporank::bytes
