// Huge pages are only advised, so it does not matter if the kernel refuses them.
#include "temporank/base/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>

namespace temporank {
inline namespace base {

constexpr std::size_t huge_page = std::size_t{1} << 21U;

void* allocate_bulk(std::size_t bytes) {
  void* data = nullptr;
  if (bytes < huge_page) {
    data = std::malloc(std::max<std::size_t>(bytes, 1));
  } else if (posix_memalign(&data, huge_page, bytes) == 0) {
    madvise(data, bytes, MADV_HUGEPAGE);
  }
  if (data == nullptr) throw std::bad_alloc();
  return data;
}

void free_bulk(void* data, std::size_t bytes) {
  // The heap would keep these pages, and the holes that they leave there add a tenth to the peak memory.
  constexpr std::size_t largest_page = std::size_t{1} << 16U;
  if (bytes >= huge_page) madvise(data, bytes / largest_page * largest_page, MADV_DONTNEED);
  std::free(data);
}

Texts Texts::in_order(std::span<const std::uint32_t> order) const {
  constexpr std::size_t ahead = 16;  // The strings are read in random order, so they are prefetched.
  Buffer<std::uint64_t> ends(order.size());
  std::uint64_t end = 0;
  for (std::size_t k = 0; k < order.size(); ++k) ends[k] = end += (*this)[order[k]].size();
  Buffer<char> bytes(end);
  char* next = bytes.data();
  for (std::size_t k = 0; k < order.size(); ++k) {
    if (k + 2 * ahead < order.size()) {
      // A string's address is known only once its entry of `_ends` has arrived, so that is fetched earlier.
      __builtin_prefetch(&_ends[order[k + 2 * ahead]]);
      __builtin_prefetch((*this)[order[k + ahead]].data());
    }
    const std::string_view text = (*this)[order[k]];
    copy_text(text, next);
    next += text.size();
  }
  return {std::move(bytes), std::move(ends)};
}

}  // namespace base
}  // namespace temporank
