// Many strings in one array, so that one long string costs only its own length.
#pragma once

#include <algorithm>
#include <span>
#include <string_view>

#include "temporank/base/buffer.hpp"

namespace temporank::inline base {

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
  void push_back(std::string_view text) {
    const std::size_t begin = _bytes.size();
    _bytes.resize(begin + text.size());
    std::copy(text.begin(), text.end(), _bytes.data() + begin);
    _ends.push_back(_bytes.size());
  }
  void clear() {
    _bytes.clear();
    _ends.clear();
  }
  /// The strings `order[0]`, `order[1]`, ...
  Texts in_order(std::span<const std::uint32_t> order) const;
  const Buffer<char>& bytes() const { return _bytes; }
  const Buffer<std::uint64_t>& ends() const { return _ends; }

 private:
  Buffer<char> _bytes;
  Buffer<std::uint64_t> _ends;
};

}  // namespace temporank::inline base
