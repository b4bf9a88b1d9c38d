// Loads several characters as one integer, so that they can be tested or converted at once.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

namespace temporank {
inline namespace base {

/// Returns `size` characters, which may be up to eight, with the first in the lowest byte.
[[gnu::always_inline]] inline std::uint64_t load_word(const char* text, std::size_t size = 8) {
  static_assert(std::endian::native == std::endian::little);
  std::uint64_t word = 0;
  std::memcpy(&word, text, size);
  return word;
}

}  // namespace base
}  // namespace temporank
