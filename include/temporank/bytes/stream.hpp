// Bytes from files, pipes, compressed files and archives, as UTF-8. Errors are `Failure`s.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "temporank/base/buffer.hpp"

namespace temporank::bytes {

/// Readable bytes that must follow any text given to a `Splitter`; its fields have as many after them.
constexpr std::size_t text_padding = 64;
class ByteSource {
 public:
  ByteSource() = default;
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  virtual ~ByteSource() = default;
  /// Returns 0 only at the end.
  virtual std::size_t read(char* data, std::size_t size) = 0;
};

/// A window on a source, with `text_padding` readable bytes after it.
class Stream {
 public:
  Stream(std::string name, std::unique_ptr<ByteSource> source, std::int64_t offset = 0);
  /// Reads until the window holds `size` bytes, or the source ends.
  std::string_view fill(std::size_t size);
  void consume(std::size_t size);
  /// True if nothing follows the window.
  bool ended() const { return _ended; }
  /// Of the window's first byte.
  std::int64_t offset() const { return _offset; }
  const std::string& name() const { return _name; }

 private:
  std::string _name;
  std::unique_ptr<ByteSource> _source;
  Buffer<char> _buffer;
  std::size_t _begin = 0;
  std::size_t _end = 0;
  std::int64_t _offset;
  bool _ended = false;
};

/// A file from byte `offset` on; "-" is standard input.
std::unique_ptr<Stream> open_file(const std::string& path, std::int64_t offset = 0);

/// True if a file that starts with `start` must be decoded, and so cannot be read from the middle.
bool needs_decoding(std::string_view start);
/// True for what ships beside data in folders and archives: read-me files, checksums, node tables.
bool is_companion(std::string_view path);

class Archive;

/// The texts in a file, whatever it is wrapped in: one, or an archive's members.
class Unpacker {
 public:
  /// `encoding` is an iconv name, or empty to go by the content.
  Unpacker(std::unique_ptr<Stream> file, std::string encoding);
  Unpacker(const Unpacker&) = delete;
  Unpacker& operator=(const Unpacker&) = delete;
  ~Unpacker();
  /// The next text, valid until the next call; null after the last.
  Stream* next();
  /// Companions passed over so far.
  const std::vector<std::string>& skipped() const { return _skipped; }

 private:
  std::unique_ptr<Stream> next_member();

  std::string _encoding;
  std::unique_ptr<Stream> _file;
  std::vector<std::unique_ptr<Archive>> _archives;  // each inside the one before
  std::unique_ptr<Stream> _text;
  std::vector<std::string> _skipped;
};

}  // namespace temporank::bytes
