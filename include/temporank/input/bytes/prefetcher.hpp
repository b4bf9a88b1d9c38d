// Asks the kernel to fetch the bytes of a file that will be read next. Linux's own read-ahead can cost more
// than parsing when the file is only partly cached, and it does not keep up with the columns of a Parquet
// file. Nothing here is collective.
#pragma once

#include <cstdint>
#include <vector>

namespace temporank::input {

/// The bytes [begin, begin + size) of a file.
struct ByteRange {
  std::int64_t begin;
  std::int64_t size;
};

class Prefetcher {
 public:
  /// `ranges` will be read one after the other from the descriptor `file`, which the caller keeps open.
  Prefetcher(int file, std::vector<ByteRange> ranges) : _file(file), _ranges(std::move(ranges)) {}

  /// Notes that so many bytes of the ranges have been read. The requests reach as far ahead again, up to 16
  /// MiB, so that taking a sample from the start of a file fetches little.
  void advance_to(std::int64_t bytes_read);
  /// The bytes that the kernel has been asked for.
  std::int64_t requested() const { return _requested; }

 private:
  int _file;
  std::vector<ByteRange> _ranges;  // what has not been asked for yet
  std::int64_t _requested = 0;
};

}  // namespace temporank::input
