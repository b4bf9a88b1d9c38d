// The node labels of parsed rows, before they are given node numbers.
//
// Most labels are short numbers. Such a label is packed into one 64-bit key, so that it can be compared and
// hashed as an integer. Each character takes four bits: characters 0 to 7 are in the low halves of the key's
// bytes, characters 8 to 14 in the high halves, and the length in the top four bits. Packing keeps the exact
// spelling, so 7, 07 and +7 have different keys.
//
// The formats of graphs hold their nodes as integers, and writing out the digits would cost more than
// decoding them does. So these formats key a number by its value instead. A label must have one key
// throughout a `Dictionary`, so the two kinds of key must not be mixed in one.
#pragma once

#include <array>
#include <span>
#include <string_view>

#include "temporank/base/buffer.hpp"
#include "temporank/base/processor.hpp"

namespace temporank::input {

constexpr std::size_t max_label_bytes = std::size_t{1} << 20U;

/// A sequence of labels, each stored as a packed key or else as text.
class LabelList {
 public:
  /// Packs a label of up to 15 of the characters "+,-./0123456789:" into a key, and returns 0 for any other
  /// label, including the empty one. 16 bytes must be readable at its start.
  [[gnu::always_inline]] static std::uint64_t pack(std::string_view label) {
    constexpr std::uint64_t plus_signs = 0x2B2B2B2B2B2B2B2BULL;  // '+' in every byte
    const std::size_t size = label.size();
    if (size > 15) return 0;
    // Sixteen bytes from `size` before the zeros on are the mask of the label's characters.
    static constexpr std::array<std::uint64_t, 4> ones_then_zeros{UINT64_MAX, UINT64_MAX, 0, 0};
    const char* mask = reinterpret_cast<const char*>(ones_then_zeros.data()) + 16 - size;
    // Subtracting '+' maps the 16 allowed characters to 0 to 15. Any other leaves a bit in its byte's high
    // half.
    const std::uint64_t low = (load_word(label.data()) - plus_signs) & load_word(mask);
    const std::uint64_t high = (load_word(label.data() + 8) - plus_signs) & load_word(mask + 8);
    return ((low | high) & 0xF0F0F0F0F0F0F0F0ULL) != 0 ? 0 : low | high << 4U | size << 60U;
  }

  /// The key of a number below `packable_numbers`, by value. It is even, and below every packed key.
  static std::uint64_t number_key(std::uint64_t number) { return 2 * number + 2; }
  static constexpr std::uint64_t packable_numbers = 1'000'000'000'000'000;
  /// Returns the label of a key of either kind, as a view into `text`.
  static std::string_view unpack(std::uint64_t key, std::array<char, 16>& text);

  /// Appends `label`, for which the caller has computed `packed = pack(label)`.
  void push(std::string_view label, std::uint64_t packed) {
    keys.push_back(packed);
    if (packed == 0) texts.push_back(label);
  }
  /// Appends a label that need not have readable bytes after it.
  void push(std::string_view label);
  void clear() {
    keys.clear();
    texts.clear();
  }

  Buffer<std::uint64_t> keys;  // One for each label; 0 stands for the next of `texts`.
  Texts texts;                 // the labels that could not be packed
};

}  // namespace temporank::input
