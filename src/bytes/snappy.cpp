// Both arrays have spare bytes at their ends, so a short element is copied in full words, and only its true
// length is checked.
#include "temporank/bytes/snappy.hpp"

#include <array>
#include <bit>
#include <cstring>

namespace temporank::bytes {
namespace {

/// An element of up to so many bytes is copied in one move, which may overshoot its end.
constexpr std::size_t short_element = 16;

/// The places at which the input is read and the output is written.
struct SnappyCursor {
  const std::uint8_t* in;
  const std::uint8_t* in_end;
  std::uint8_t* out_begin;
  std::uint8_t* out;
  std::uint8_t* out_end;

  /// The four bytes after the first of the next element.
  std::uint32_t operand() const {
    static_assert(std::endian::native == std::endian::little);
    std::uint32_t word = 0;
    std::memcpy(&word, in + 1, sizeof(word));
    return word;
  }

  bool has_room(std::size_t length) const { return length <= static_cast<std::size_t>(out_end - out); }

  [[gnu::always_inline]] bool take_literal() {
    std::size_t length = (*in >> 2U) + 1;
    if (length <= short_element) {
      if (!has_room(length)) return false;
      std::memcpy(out, ++in, short_element);
    } else {
      const std::size_t length_bytes = length > 60 ? length - 60 : 0;
      if (length_bytes > 0) length = (operand() & ((std::uint64_t{1} << 8 * length_bytes) - 1)) + 1;
      in += 1 + length_bytes;
      if (!has_room(length) || static_cast<std::ptrdiff_t>(length) > in_end - in) return false;
      std::memcpy(out, in, length);
    }
    in += length;
    out += length;
    return true;
  }

  /// The distance of a copy takes one, two or four more bytes. The three kinds follow each other at random,
  /// so a table tells them apart, and not a branch.
  [[gnu::always_inline]] bool take_copy() {
    struct Form {
      std::uint32_t distance_mask;
      std::uint16_t high_distance;
      std::uint8_t length;
    };
    static constexpr auto forms = [] {
      std::array<Form, 256> all{};
      for (unsigned tag = 0; tag < all.size(); ++tag) {
        const unsigned kind = tag & 3U;
        all[tag] = {kind == 1 ? 0xFFU : (kind == 2 ? 0xFFFFU : 0xFFFFFFFFU),
                    static_cast<std::uint16_t>(kind == 1 ? tag >> 5U << 8U : 0),
                    static_cast<std::uint8_t>(kind == 1 ? (tag >> 2U & 7U) + 4 : (tag >> 2U) + 1)};
      }
      return all;
    }();
    const unsigned kind = *in & 3U;
    const Form form = forms[*in];
    const std::size_t distance = (operand() & form.distance_mask) | form.high_distance;
    const std::size_t length = form.length;
    in += kind + 1;
    if (kind == 3) [[unlikely]]
      ++in;
    if (distance - 1 >= static_cast<std::size_t>(out - out_begin) || !has_room(length)) return false;
    const std::uint8_t* from = out - distance;
    if (length <= short_element && distance >= length) [[likely]] {
      std::array<std::uint8_t, short_element> moved;  // The bytes after the element may overlap.
      std::memcpy(moved.data(), from, short_element);
      std::memcpy(out, moved.data(), short_element);
    } else if (distance >= short_element) {
      for (std::size_t k = 0; k < length; k += short_element) std::memcpy(out + k, from + k, short_element);
    } else {
      for (std::size_t k = 0; k < length; ++k) out[k] = from[k];  // The copy repeats its own start.
    }
    out += length;
    return true;
  }
};

}  // namespace

bool SnappyDecoder::append_to(Buffer<std::uint8_t>& out, std::span<const std::uint8_t> block) {
  std::size_t size = 0;
  std::size_t header = 0;
  for (bool more = true; more; ++header) {
    if (header == block.size() || header == 5) return false;
    size |= std::size_t{block[header] & 0x7FU} << 7 * header;
    more = block[header] >= 0x80;
  }
  // Three bytes stand for at most 64, so a damaged size cannot claim much memory.
  if (size > 22 * block.size()) return false;
  std::uint8_t* padded = scratch(_padded, block.size() + short_element);
  std::fill_n(std::ranges::copy(block, padded).out, short_element, 0);
  const std::size_t before = out.size();
  out.resize(before + size + short_element);
  std::uint8_t* first = out.data() + before;
  SnappyCursor cursor{padded + header, padded + block.size(), first, first, first + size};
  while (cursor.in < cursor.in_end) {
    // A literal is nearly always followed by a copy. Each has its own branch, so that this is predicted.
    if ((*cursor.in & 3U) == 0 && !cursor.take_literal()) return false;
    if (cursor.in < cursor.in_end && (*cursor.in & 3U) != 0 && !cursor.take_copy()) return false;
  }
  out.resize(before + size);
  return cursor.in == cursor.in_end && cursor.out == cursor.out_end;
}

}  // namespace temporank::bytes
