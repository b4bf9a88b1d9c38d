// The operations on packed labels that need not be inlined. labels.hpp describes the bits of a key.
#include "temporank/input/contacts/labels.hpp"

#include <charconv>

namespace temporank::input {

std::uint64_t LabelList::by_value(std::uint64_t key) {
  if (key >> 60U == 0) return key;
  std::array<char, 16> text{};
  const std::string_view label = unpack(key, text);
  std::uint64_t number = 0;
  const char* end = label.data() + label.size();
  const bool is_number = std::from_chars(label.data(), end, number).ptr == end;
  return is_number && (label[0] != '0' || label.size() == 1) ? number_key(number) : key;
}

std::string_view LabelList::unpack(std::uint64_t key, std::array<char, 16>& text) {
  if (key >> 60U == 0)
    return {text.data(), std::to_chars(text.data(), text.data() + text.size(), key / 2 - 1).ptr};
  for (std::size_t k = 0; k < text.size(); ++k) {
    text[k] = static_cast<char>('+' + (key >> (8 * (k % 8) + 4 * (k / 8)) & 15U));
  }
  return {text.data(), key >> 60U};
}

void LabelList::push(std::string_view label) {
  push(label, pack_unpadded(label));
}

}  // namespace temporank::input
