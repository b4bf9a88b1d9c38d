// The distributed dictionary that numbers labels. A label lives only at the rank that its hash picks.
#pragma once

#include <cstring>

#include "temporank/contacts/contacts.hpp"

namespace temporank {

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

class Dictionary {
 public:
  explicit Dictionary(const Comm& comm);
  /// Each label's id, giving new ones to new labels. Collective.
  Buffer<NodeId> number(const LabelList& labels);
  /// The labels at home here, by index.
  Texts finish() &&;

 private:
  struct [[gnu::packed]] Slot {
    std::uint64_t key;  // a packed label, or a text's hash below 2^60; 0 if free
    std::uint32_t index;
  };

  Buffer<NodeId> number_packed(std::span<const std::uint64_t> keys);
  Buffer<NodeId> number_texts(const Texts& texts);
  Buffer<NodeId> find_packed(std::span<const std::uint64_t> keys);
  Buffer<NodeId> find_texts(const Texts& texts);
  std::size_t first_slot(std::uint64_t key) const;
  std::uint32_t add(std::size_t slot, std::uint64_t key, std::string_view label);

  Homes _homes;
  Buffer<Slot> _slots;
  Texts _labels;
};

}  // namespace temporank
