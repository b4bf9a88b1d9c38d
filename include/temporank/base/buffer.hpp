// `Buffer`, the vector type for large arrays, and a few helpers for containers.
//
// It differs from `std::vector` in two ways. New elements are not zeroed, which saves writing the array
// twice. Large arrays are put on huge pages, without which random access to node arrays is bound by TLB
// misses.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>
#include <vector>

namespace temporank {
inline namespace base {

/// Allocates memory that `free_bulk` releases, or throws `std::bad_alloc`. A request of 2 MiB or more is
/// aligned to a huge page, and the kernel is asked to back it with huge pages.
void* allocate_bulk(std::size_t bytes);
/// Frees such memory, and gives the pages of a large array back to the kernel at once.
void free_bulk(void* data, std::size_t bytes);

/// The allocator of `Buffer`.
template <class T>
struct BulkAllocator {
  using value_type = T;
  BulkAllocator() = default;
  template <class U>
  explicit BulkAllocator(const BulkAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) { return static_cast<T*>(allocate_bulk(count * sizeof(T))); }
  void deallocate(T* data, std::size_t count) { free_bulk(data, count * sizeof(T)); }
  /// Default-initialises, which leaves numbers unset. The standard allocator would write zeros.
  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }
  friend bool operator==(const BulkAllocator& /*a*/, const BulkAllocator& /*b*/) { return true; }
};

/// A vector whose new elements are not initialised: `Buffer<double>(n)` holds garbage, whereas
/// `Buffer<double>(n, 0.0)` holds zeros.
template <class T>
using Buffer = std::vector<T, BulkAllocator<T>>;

/// Empties a container and frees its memory, which `clear()` would keep.
template <class Container>
void release(Container& values) {
  Container gone = std::move(values);
  values = Container();
}

/// Returns room for at least `count` elements in a reused work array. If the array must grow, its contents
/// are lost, and it takes a quarter more than was asked for so that it seldom grows again.
template <class T>
T* scratch(Buffer<T>& buffer, std::size_t count) {
  if (buffer.size() < count) {
    release(buffer);
    buffer.resize(count + count / 4);
  }
  return buffer.data();
}

/// Appends `count` elements, which must not lie in the buffer itself.
template <class T>
void append(Buffer<T>& buffer, const T* values, std::size_t count) {
  buffer.resize(buffer.size() + count);
  std::copy_n(values, count, buffer.data() + buffer.size() - count);
}

/// The size of a container as a signed 64-bit number, the type of counts that are summed over ranks.
template <class Container>
std::int64_t count_of(const Container& values) {
  return static_cast<std::int64_t>(values.size());
}

}  // namespace base
}  // namespace temporank
