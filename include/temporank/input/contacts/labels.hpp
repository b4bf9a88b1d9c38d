// The node labels of parsed rows, before they are given node numbers.
//
// Most labels are short numbers. Such a label is packed into one 64-bit key, so that it can be compared and
// hashed as an integer. Each character takes four bits: characters 0 to 7 are in the low halves of the key's
// bytes, characters 8 to 14 in the high halves, and the length in the top four bits. Packing keeps the exact
// spelling, so 7, 07 and +7 have different keys.
//
// Binary formats hold labels as integers, and writing out their digits would cost more than parsing text
// does. So these formats key a whole number by its value instead. A label must have one key throughout an
// input, so they must also pass every packed key through `by_value`.
#pragma once

#include <array>
#include <span>
#include <string_view>

#include "temporank/base/buffer.hpp"
#include "temporank/base/processor.hpp"

namespace temporank::input {

/// A sequence of labels, each stored as a packed key or else as text.
class LabelList {
 public:
  /// Packs a label of up to 15 of the characters "+,-./0123456789:" into a key, and returns 0 for any other
  /// label, including the empty one. 16 bytes must be readable at its start.
  [[gnu::always_inline]] static std::uint64_t pack(std::string_view label) {
    const std::size_t size = label.size();
    if (size > 15) return 0;
    std::uint64_t low = load_word(label.data());
    std::uint64_t high = load_word(label.data() + 8);
    // `partial` masks the bytes of the word in which the label ends. `long_label` is all ones if that is
    // `high`.
    const std::uint64_t partial = (std::uint64_t{1} << (8 * (size % 8))) - 1;
    const std::uint64_t long_label = 0 - static_cast<std::uint64_t>(size / 8);
    // Subtracting '+' maps the 16 allowed characters to 0 to 15. Any other leaves a bit in its byte's high
    // half.
    low = (low - plus_signs) & (partial | long_label);
    high = (high - plus_signs) & partial & long_label;
    return join(low, high, size);
  }

  /// Does the same without reading past the label's end. Its two ends are loaded, and may overlap.
  [[gnu::always_inline]] static std::uint64_t pack_unpadded(std::string_view label) {
    const std::size_t size = label.size();
    const char* text = label.data();
    if (size == 0 || size > 15) return 0;
    if (size >= 8)
      return join(load_word(text) - plus_signs,
                  (load_word(text + size - 8) - plus_signs) >> 8U >> 8 * (15 - size), size);
    const std::uint64_t word = size >= 4
                                   ? load_word(text, 4) | load_word(text + size - 4, 4) << 8 * (size - 4)
                                   : load_word(text, 1) | load_word(text + size / 2, 1) << 8 * (size / 2) |
                                         load_word(text + size - 1, 1) << 8 * (size - 1);
    return join((word - plus_signs) & ((std::uint64_t{1} << 8 * size) - 1), 0, size);
  }

  /// The key of a number below `packable_numbers`, by value. It is even, and below every packed key.
  static std::uint64_t number_key(std::uint64_t number) { return 2 * number + 2; }
  static constexpr std::uint64_t packable_numbers = 1'000'000'000'000'000;
  /// Returns the `number_key` of a packed label that is a whole number without a sign or leading zeros, and
  /// any other key as it is.
  static std::uint64_t by_value(std::uint64_t key);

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

 private:
  static constexpr std::uint64_t plus_signs = 0x2B2B2B2B2B2B2B2BULL;  // '+' in every byte

  /// Makes a key of the codes of the first eight characters, and those of the rest.
  static std::uint64_t join(std::uint64_t low, std::uint64_t high, std::size_t size) {
    return ((low | high) & 0xF0F0F0F0F0F0F0F0ULL) != 0 ? 0 : low | high << 4U | size << 60U;
  }
};

}  // namespace temporank::input
