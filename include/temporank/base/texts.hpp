// A compact list of strings, such as the labels of the nodes.
//
// The bytes of all strings lie one after another in one array, and a second array says where each string
// ends. A string therefore costs its own length and eight bytes, however long the other strings are.
#pragma once

#include <algorithm>
#include <cstring>
#include <span>
#include <string>
#include <string_view>

#include "temporank/base/buffer.hpp"

namespace temporank {
inline namespace base {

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
  /// Appends `text(k)` for each k below `count`, which for short texts is much faster than `push_back`.
  template <class Text>
  void push_all(std::size_t count, Text text) {
    std::size_t end = _bytes.size();
    _ends.resize(_ends.size() + count);
    std::uint64_t* ends = _ends.data() + _ends.size() - count;
    for (std::size_t k = 0; k < count; ++k) ends[k] = end += text(k).size();
    _bytes.resize(end);
    char* bytes = _bytes.data();
    for (std::size_t k = 0; k < count; ++k) {
      const std::string_view one = text(k);
      copy_text(one, bytes + ends[k] - one.size());
    }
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
