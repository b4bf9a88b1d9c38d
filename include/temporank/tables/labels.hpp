// The labels of parsed rows.
#pragma once

#include <array>
#include <bit>
#include <cstring>
#include <string_view>

#include "temporank/base/buffer.hpp"
#include "temporank/base/texts.hpp"

namespace temporank::tables {

/// Labels waiting for their numbers.
class LabelList {
 public:
  /// Up to 15 of the characters "+,-./0123456789:" as four bits each and a length; otherwise 0. Reads 16
  /// bytes at `label`, which is not empty.
  static std::uint64_t pack(std::string_view label) {
    static_assert(std::endian::native == std::endian::little);
    constexpr std::uint64_t lowest = 0x2B2B2B2B2B2B2B2BULL;
    const std::size_t size = label.size();
    if (size > 15) return 0;
    std::uint64_t low = 0;
    std::uint64_t high = 0;
    std::memcpy(&low, label.data(), 8);
    std::memcpy(&high, label.data() + 8, 8);
    const std::uint64_t partial = (std::uint64_t{1} << (8 * (size % 8))) - 1;
    const std::uint64_t long_label = 0 - static_cast<std::uint64_t>(size / 8);
    low = (low - lowest) & (partial | long_label);
    high = (high - lowest) & partial & long_label;
    return ((low | high) & 0xF0F0F0F0F0F0F0F0ULL) != 0 ? 0 : low | high << 4U | size << 60U;
  }

  /// The label that `pack` turned into `key`. It is written into `text`.
  static std::string_view unpack(std::uint64_t key, std::array<char, 16>& text);

  /// `packed` is `pack(label)`.
  void push(std::string_view label, std::uint64_t packed) {
    keys.push_back(packed);
    if (packed == 0) texts.push_back(label);
  }
  /// For a label that may have nothing readable after it.
  void push(std::string_view label);
  void clear() {
    keys.clear();
    texts.clear();
  }

  Buffer<std::uint64_t> keys;  // 0 stands for the next of `texts`
  Texts texts;
};

}  // namespace temporank::tables
