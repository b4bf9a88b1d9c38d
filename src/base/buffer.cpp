// The allocation behind `Buffer`. Huge pages are only advised, so it does not matter if the kernel refuses.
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

}  // namespace base
}  // namespace temporank
