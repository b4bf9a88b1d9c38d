// A view of an array whose elements are two indices each, stored in as few bytes as their values need.
//
// Such arrays are nearly all of the memory of the snapshots. Two nodes of a rank that owns half a million
// take five bytes instead of eight, and an edge within a step mostly takes three. An element is a
// little-endian integer of whole bytes, with the first index in its low bits. So reading one is a single
// unaligned load, two masks and a shift.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <span>

namespace temporank::walk {

/// How the two indices of an element are stored. The default is the layout of a plain struct.
struct PairFormat {
  std::uint8_t first_bits = 32;  // from 1 to 32
  std::uint8_t bytes = 8;        // of both indices together, from 1 to 8
};

/// `Pair` is a struct of two `std::uint32_t`. Eight bytes must be readable at the start of every element.
template <class Pair>
class IndexPairs {
  static_assert(sizeof(Pair) == 8 && std::endian::native == std::endian::little);

 public:
  IndexPairs() = default;
  /// A view of plain structs.
  explicit IndexPairs(std::span<const Pair> plain)
      : _data(reinterpret_cast<const std::uint8_t*>(plain.data())), _size(plain.size()) {}
  /// A view of what `store` has written.
  IndexPairs(const std::uint8_t* data, std::size_t size, PairFormat format)
      : _data(data),
        _size(size),
        _bytes(format.bytes),
        _first_bits(format.first_bits),
        _first_mask(low_bits(format.first_bits)),
        _second_mask(low_bits(8U * format.bytes - format.first_bits)) {}

  std::size_t size() const { return _size; }
  bool empty() const { return _size == 0; }
  std::size_t size_bytes() const { return _size * _bytes; }
  [[gnu::always_inline]] const std::uint8_t* address(std::size_t k) const { return _data + k * _bytes; }
  [[gnu::always_inline]] Pair operator[](std::size_t k) const { return decode(encoded(k)); }
  /// These are the two halves of `[]`. The first reads memory, and its result needs only one register.
  [[gnu::always_inline]] std::uint64_t encoded(std::size_t k) const {
    std::uint64_t word = 0;
    std::memcpy(&word, address(k), sizeof(word));
    return word;
  }
  [[gnu::always_inline]] Pair decode(std::uint64_t word) const {
    return {static_cast<std::uint32_t>(word) & _first_mask,
            static_cast<std::uint32_t>(word >> _first_bits) & _second_mask};
  }

  /// The shortest format that holds these elements. It reads all of them.
  PairFormat shortest_format() const {
    std::uint32_t firsts = 1;
    std::uint32_t seconds = 0;
    for (std::size_t k = 0; k < _size; ++k) {
      const auto [first, second] = (*this)[k];
      firsts |= first;
      seconds |= second;
    }
    const auto first_bits = static_cast<std::uint8_t>(std::bit_width(firsts));
    return {first_bits, static_cast<std::uint8_t>((first_bits + std::bit_width(seconds) + 7) / 8)};
  }

  /// Writes the elements in a format that holds them, and returns their end. It may overwrite the seven bytes
  /// after that.
  std::uint8_t* store(PairFormat format, std::uint8_t* out) const {
    const IndexPairs pairs =
        *this;  // The compiler cannot tell that `out` does not point into the view itself.
    for (std::size_t k = 0; k < pairs.size(); ++k, out += format.bytes) {
      const auto [first, second] = pairs[k];
      const std::uint64_t word = first | std::uint64_t{second} << format.first_bits;
      std::memcpy(out, &word, sizeof(word));
    }
    return out;
  }

 private:
  static std::uint32_t low_bits(unsigned count) {
    return static_cast<std::uint32_t>((std::uint64_t{1} << count) - 1);
  }

  const std::uint8_t* _data = nullptr;
  std::size_t _size = 0;
  std::uint32_t _bytes = sizeof(Pair);
  std::uint32_t _first_bits = 32;
  std::uint32_t _first_mask = UINT32_MAX;
  std::uint32_t _second_mask = UINT32_MAX;
};

}  // namespace temporank::walk
