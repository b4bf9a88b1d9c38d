// A short element is copied in full words, and only its true length is checked. So the output has spare bytes
// at its end, and the last elements of the input are read from a padded copy.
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
      std::uint8_t moved [[gnu::vector_size(short_element)]];  // The bytes after the element may overlap.
      std::memcpy(&moved, from, short_element);
      std::memcpy(out, &moved, short_element);
    } else if (distance >= short_element) {
      for (std::size_t k = 0; k < length; k += short_element) std::memcpy(out + k, from + k, short_element);
    } else {
      for (std::size_t k = 0; k < length; ++k) out[k] = from[k];  // The copy repeats its own start.
    }
    out += length;
    return true;
  }

  /// Takes elements until at most `rest` bytes of input are left. It may read `short_element` bytes beyond
  /// those.
  [[gnu::always_inline]] bool take_all_but(std::ptrdiff_t rest) {
    while (in_end - in > rest) {
      // A literal is nearly always followed by a copy. Each has its own branch, so that this is predicted.
      if ((*in & 3U) == 0 && !take_literal()) return false;
      if (in_end - in > rest && (*in & 3U) != 0 && !take_copy()) return false;
    }
    return in <= in_end;
  }
};

}  // namespace

bool append_unpacked_snappy(Buffer<std::uint8_t>& out, std::span<const std::uint8_t> block) {
  std::size_t size = 0;
  std::size_t header = 0;
  for (bool more = true; more; ++header) {
    if (header == block.size() || header == 5) return false;
    size |= std::size_t{block[header] & 0x7FU} << 7 * header;
    more = block[header] >= 0x80;
  }
  // Three bytes stand for at most 64, so a damaged size cannot claim much memory.
  if (size > 22 * block.size()) return false;
  const std::size_t before = out.size();
  out.resize(before + size + short_element);
  std::uint8_t* first = out.data() + before;
  SnappyCursor cursor{block.data() + header, block.data() + block.size(), first, first, first + size};
  if (!cursor.take_all_but(short_element)) return false;
  std::array<std::uint8_t, 2 * short_element> tail{};
  cursor.in_end = std::copy(cursor.in, cursor.in_end, tail.data());
  cursor.in = tail.data();
  const bool valid = cursor.take_all_but(0) && cursor.out == cursor.out_end;
  out.resize(before + size);
  return valid;
}

}  // namespace temporank::bytes
