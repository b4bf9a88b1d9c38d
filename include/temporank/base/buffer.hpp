// Bulk arrays: not zeroed on allocation, and on huge pages when large.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <utility>
#include <vector>

namespace temporank::inline base {

/// Memory for `std::free`. Random access to node arrays is bound by TLB misses without huge pages.
void* allocate_bulk(std::size_t bytes);

template <class T>
struct BulkAllocator {
  using value_type = T;
  BulkAllocator() = default;
  template <class U>
  explicit BulkAllocator(const BulkAllocator<U>& /*other*/) {}
  T* allocate(std::size_t count) { return static_cast<T*>(allocate_bulk(count * sizeof(T))); }
  void deallocate(T* data, std::size_t /*count*/) { std::free(data); }
  template <class U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }
  friend bool operator==(const BulkAllocator& /*a*/, const BulkAllocator& /*b*/) { return true; }
};

/// `Buffer<double>(n)` holds garbage; `Buffer<double>(n, 0.0)` holds zeros.
template <class T>
using Buffer = std::vector<T, BulkAllocator<T>>;

template <class Container>
void release(Container& values) {
  Container gone = std::move(values);
  values = Container();
}

/// Makes room for `count` elements of scratch, without keeping the contents.
template <class T>
T* scratch(Buffer<T>& buffer, std::size_t count) {
  if (buffer.size() < count) {
    release(buffer);
    buffer.resize(count + count / 4);
  }
  return buffer.data();
}

template <class Container>
std::int64_t count_of(const Container& values) {
  return static_cast<std::int64_t>(values.size());
}

}  // namespace temporank::inline base
