// The kernel shortens a long request, so each is for a mebibyte at most.
#include "temporank/input/bytes/prefetcher.hpp"

#include <fcntl.h>

#include <algorithm>

namespace temporank::input {

void Prefetcher::advance_to(std::int64_t bytes_read) {
  constexpr std::int64_t mebibyte = 1 << 20;
  while (!_ranges.empty() && _requested - bytes_read < std::min(bytes_read, 16 * mebibyte)) {
    ByteRange& range = _ranges.front();
    const std::int64_t size = std::min(range.size, mebibyte);
    // The size 0 would stand for all the rest of the file.
    if (size > 0) posix_fadvise(_file, range.begin, size, POSIX_FADV_WILLNEED);
    _requested += size;
    range = {range.begin + size, range.size - size};
    if (range.size == 0) _ranges.erase(_ranges.begin());
  }
}

}  // namespace temporank::input
