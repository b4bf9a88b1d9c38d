// The operations on packed labels that need not be inlined. labels.hpp describes the bits of a key.
#include "temporank/tables/labels.hpp"

namespace temporank::tables {

std::string_view LabelList::unpack(std::uint64_t key, std::array<char, 16>& text) {
  for (std::size_t k = 0; k < text.size(); ++k) {
    text[k] = static_cast<char>('+' + (key >> (8 * (k % 8) + 4 * (k / 8)) & 15U));
  }
  return {text.data(), key >> 60U};
}

void LabelList::push(std::string_view label) {
  std::array<char, 16> padded{};
  label.copy(padded.data(), padded.size());
  push(label, label.size() < padded.size() ? pack({padded.data(), label.size()}) : 0);
}

}  // namespace temporank::tables
