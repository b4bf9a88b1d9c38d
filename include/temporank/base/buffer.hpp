// The containers for large data: `Buffer` for arrays, and `Texts` for lists of strings such as node labels.
//
// `Buffer` differs from `std::vector` in two ways. New elements are not zeroed, which saves writing the array
// twice. Large arrays are put on huge pages, without which random access to node arrays is bound by TLB
// misses.
//
// `Texts` keeps the bytes of all strings one after another in one array, and a second array says where each
// string ends. A string therefore costs its own length and eight bytes, however long the other strings are.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>
#include <span>
#include <string>
#include <string_view>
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

/// Copies `text` to `out`. One of 4 to 64 bytes, as most labels are, takes two moves that overlap, and no
/// call.
[[gnu::always_inline]] inline void copy_text(std::string_view text, char* out) {
  const std::size_t size = text.size();
  const auto copy_both_ends = [&](std::size_t length) __attribute__((always_inline)) {
    std::memcpy(out, text.data(), length);
    std::memcpy(out + size - length, text.data() + size - length, length);
  };
  if (size < 4 || size > 64) {
    std::copy(text.begin(), text.end(), out);
  } else if (size > 32) {
    copy_both_ends(32);
  } else if (size >= 16) {
    copy_both_ends(16);
  } else if (size >= 8) {
    copy_both_ends(8);
  } else {
    copy_both_ends(4);
  }
}

/// A list of strings that can only be appended to. Appending invalidates the views that `[]` has returned.
class Texts {
 public:
  Texts() = default;
  /// `ends[k]` is where string k ends in `bytes`.
  Texts(Buffer<char> bytes, Buffer<std::uint64_t> ends) : _bytes(std::move(bytes)), _ends(std::move(ends)) {}

  std::size_t size() const { return _ends.size(); }
  std::string_view operator[](std::size_t k) const {
    const std::size_t begin = k == 0 ? 0 : _ends[k - 1];
    return {_bytes.data() + begin, _ends[k] - begin};
  }
  void push_back(std::string_view text) { copy_text(text, push_blank(text.size())); }
  /// Appends a text of `size` bytes, and returns where the caller must write them.
  char* push_blank(std::size_t size) {
    _bytes.resize(_bytes.size() + size);
    _ends.push_back(_bytes.size());
    return _bytes.data() + _bytes.size() - size;
  }
  void clear() {
    _bytes.clear();
    _ends.clear();
  }
  /// Returns a new list whose string k is string `order[k]` of this one.
  Texts in_order(std::span<const std::uint32_t> order) const;
  const Buffer<char>& bytes() const { return _bytes; }
  const Buffer<std::uint64_t>& ends() const { return _ends; }

 private:
  Buffer<char> _bytes;
  Buffer<std::uint64_t> _ends;
};

inline Texts texts_of(const std::vector<std::string>& strings) {
  Texts texts;
  for (const std::string& text : strings) texts.push_back(text);
  return texts;
}

}  // namespace base
}  // namespace temporank
