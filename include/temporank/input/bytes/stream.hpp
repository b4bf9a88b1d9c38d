// Buffered reading of bytes. A `ByteSource` produces bytes, and a `Stream` buffers them, so that a parser can
// look at the next bytes before it decides how many to consume. A source may itself read from a stream, which
// is how decoders are stacked on a file (see unpacker.hpp).
//
// Nothing here is collective. Errors are thrown as `Failure`s on the rank that reads.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "temporank/base/buffer.hpp"
#include "temporank/base/error.hpp"

namespace temporank::input {

/// This many readable bytes must follow any text that is given to a `Splitter`, because the parser
/// loads whole words and vectors without checking for the end. The fields that it returns have as many.
constexpr std::size_t text_padding = 64;
/// This many bytes from the start of a file show any signature that we know. That of tar is at byte 257.
constexpr std::size_t signature_bytes = 512;

/// A decoder asks the stream that it reads for this many bytes at a time.
constexpr std::size_t decoder_input_bytes = 1U << 17U;

/// A producer of bytes that is read once, from front to back.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Writes up to `size` bytes to `data`, and returns their number, which is 0 only at the end.
  virtual std::size_t read(char* data, std::size_t size) = 0;
};

/// Holds the bytes that have been read from a source but not yet consumed. They are contiguous, and are
/// always followed by `text_padding` readable bytes.
class Stream {
 public:
  /// `name` is used in messages. `offset` is the position in its file at which `source` starts.
  Stream(std::string name, std::unique_ptr<ByteSource> source, std::int64_t offset = 0);
  /// Reads until at least `size` bytes are buffered or the source ends, and returns all buffered bytes. They
  /// stay valid until the next call. `fill(0)` reads nothing.
  std::string_view fill(std::size_t size);
  /// Drops the first `size` of the buffered bytes.
  void consume(std::size_t size);
  /// True once the source has reported its end, so that nothing follows the buffered bytes.
  bool ended() const { return _ended; }
  /// The position of the first buffered byte.
  std::int64_t offset() const { return _offset; }
  const std::string& name() const { return _name; }
  void rename(std::string name) { _name = std::move(name); }

 private:
  std::string _name;
  std::unique_ptr<ByteSource> _source;
  Buffer<char> _buffer;
  std::size_t _begin = 0;  // The buffered bytes are [_begin, _end) of `_buffer`.
  std::size_t _end = 0;
  std::int64_t _offset;
  bool _ended = false;
};

/// Opens a file for reading from byte `offset` on. The path "-" stands for standard input.
std::unique_ptr<Stream> open_file(const std::string& path, std::int64_t offset = 0);

/// Throws the `Failure` for a packed file that cannot be decoded. `cause` may be null or empty.
[[noreturn]] void reject_damaged(const std::string& name, const char* cause);

/// Returns `work()`, and puts the `name` of a file in front of the message if that refuses its input.
template <class Work>
auto naming_file(const std::string& name, Work work) {
  try {
    return work();
  } catch (const Failure& failure) {
    reject("{}: {}", name, failure.message());
  }
}

}  // namespace temporank::input
