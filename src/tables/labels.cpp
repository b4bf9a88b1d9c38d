// The operations on packed labels that need not be inlined. labels.hpp describes the bits of a key.
#include "temporank/tables/labels.hpp"

#include "temporank/base/vectorise.hpp"

namespace temporank::tables {
namespace {

/// Packs up to 256 numbers. Each has 16 digits, with leading zeros, and these are split into halves,
/// quarters, pairs and single digits. Each split is a loop of its own over narrow integers, which the
/// compiler vectorises.
TEMPORANK_VECTORISED bool pack_some_numbers(std::span<const std::int64_t> numbers, std::uint64_t* keys,
                                            std::size_t stride) {
  alignas(64) std::array<std::uint32_t, 512> halves;
  alignas(64) std::array<std::uint32_t, 512> two_quarters;
  alignas(64) std::array<std::uint16_t, 1024> quarters;
  alignas(64) std::array<std::uint16_t, 2048> pairs;
  const std::size_t count = numbers.size();
  for (std::size_t k = 0; k < count; ++k) {
    const auto number = static_cast<std::uint64_t>(numbers[k]);
    if (number >= LabelList::packable_numbers) return false;
    halves[2 * k] = static_cast<std::uint32_t>(number / 100'000'000);
    halves[2 * k + 1] = static_cast<std::uint32_t>(number % 100'000'000);
  }
  for (std::size_t k = 0; k < 2 * count; ++k)
    two_quarters[k] = halves[k] / 10'000 | halves[k] % 10'000 << 16U;
  std::memcpy(quarters.data(), two_quarters.data(), 8 * count);
  // A pair has its first digit in its low byte, so that the digits are in reading order in memory.
  const auto two_digits = [](std::uint16_t below_100) {
    const auto tens = static_cast<std::uint16_t>(static_cast<std::uint16_t>(below_100 * 103U) >> 10U);
    return static_cast<std::uint16_t>(below_100 * 256U - tens * (10U * 256 - 1));
  };
  for (std::size_t k = 0; k < 4 * count; ++k) {
    const auto hundreds = static_cast<std::uint16_t>(quarters[k] / 100U);
    pairs[2 * k] = two_digits(hundreds);
    pairs[2 * k + 1] = two_digits(static_cast<std::uint16_t>(quarters[k] - 100U * hundreds));
  }
  for (std::size_t k = 0; k < count; ++k) {
    __extension__ using Bytes = unsigned __int128;
    constexpr std::uint64_t zeros = 0x0505050505050505ULL;  // the code of '0' in every byte
    std::uint64_t front = 0;
    std::uint64_t back = 0;
    std::memcpy(&front, &pairs[8 * k], 8);
    std::memcpy(&back, &pairs[8 * k + 4], 8);
    const auto leading =
        static_cast<unsigned>(front != 0 ? std::countr_zero(front)
                                         : 64 + std::countr_zero(back | std::uint64_t{1} << 56U)) /
        8;
    const Bytes codes = (Bytes{back + zeros} << 64U | (front + zeros)) >> 8 * leading;
    keys[k * stride] = static_cast<std::uint64_t>(codes) | static_cast<std::uint64_t>(codes >> 64U) << 4U |
                       std::uint64_t{16 - leading} << 60U;
  }
  return true;
}

}  // namespace

bool LabelList::pack_numbers(std::span<const std::int64_t> numbers, std::uint64_t* keys, std::size_t stride) {
  for (std::size_t begin = 0; begin < numbers.size(); begin += 256) {
    if (!pack_some_numbers(numbers.subspan(begin, std::min<std::size_t>(256, numbers.size() - begin)),
                           keys + begin * stride, stride))
      return false;
  }
  return true;
}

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
