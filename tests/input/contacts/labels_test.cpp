#include "temporank/input/contacts/labels.hpp"

#include "support/support.hpp"

namespace temporank::test {
namespace {

using input::LabelList;

TEST(Labels, AKeyByValueGivesTheDigitsOfItsNumber) {
  std::array<char, 16> text{};
  for (std::uint64_t k = 0; k < 5000; ++k) {
    const std::uint64_t number = mix(k) % LabelList::packable_numbers >> k % 53;
    ASSERT_EQ(LabelList::unpack(LabelList::number_key(number), text), std::to_string(number));
  }
}

TEST(Labels, KeepTheirSpellingWhateverFollowsThem) {
  std::array<char, 16> text{};
  for (std::uint64_t k = 0; k < 5000; ++k) {
    std::string label(k % 18, ' ');
    for (std::size_t c = 0; c < label.size(); ++c)
      label[c] = static_cast<char>(mix(k, c) % 40 == 0 ? mix(c, k) : '+' + mix(c, k) % 16);
    LabelList labels;
    labels.push(label);
    const std::uint64_t key = labels.keys[0];
    const std::string padded = label + std::string(16, '1');
    ASSERT_EQ(key, LabelList::pack(std::string_view(padded).substr(0, label.size()))) << label;
    ASSERT_EQ(key != 0 ? LabelList::unpack(key, text) : labels.texts[0], label);
  }
}

}  // namespace
}  // namespace temporank::test
