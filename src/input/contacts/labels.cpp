// The operations on packed labels that need not be inlined. labels.hpp describes the bits of a key.
#include "temporank/input/contacts/labels.hpp"

#include <charconv>

namespace temporank::input {

std::string_view LabelList::unpack(std::uint64_t key, std::array<char, 16>& text) {
  if (key >> 60U == 0)
    return {text.data(), std::to_chars(text.data(), text.data() + text.size(), key / 2 - 1).ptr};
  for (std::size_t k = 0; k < text.size(); ++k) {
    text[k] = static_cast<char>('+' + (key >> (8 * (k % 8) + 4 * (k / 8)) & 15U));
  }
  return {text.data(), key >> 60U};
}

void LabelList::push(std::string_view label) {
  std::array<char, 16> padded{};
  // Of a longer label this keeps 16 characters, which are too many to pack as well.
  push(label, pack({padded.data(), label.copy(padded.data(), padded.size())}));
}

}  // namespace temporank::input
