// The elements of a Snappy block, taken one at a time with every length checked. This header is for
// snappy.cpp.
//
// A short element is copied in full words, which may overshoot its end, so the output has spare bytes after
// it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

namespace temporank::input::snappy {

/// An element of up to so many bytes is copied in one move, which may overshoot its end.
inline constexpr std::size_t short_element = 16;
inline constexpr std::size_t longest_copy = 64;
/// The length of a longer literal follows its tag.
inline constexpr std::size_t longest_plain_literal = 60;
/// The most bytes by which any element is overshot.
inline constexpr std::size_t spare_bytes = 2 * short_element;

/// What the first byte of a copy says, if its distance takes one or two more bytes. The two kinds follow each
/// other at random, so a table tells them apart, and not a branch. Any other element gets the distance 0.
struct CopyForm {
  /// This is more than any such distance.
  static constexpr std::uint32_t never = 1U << 16U;

  std::uint16_t distance_mask = 0;
  std::uint16_t high_distance = 0;
  /// The distance from which one move makes the copy. That is its length, plus `never` if it is not short.
  std::uint32_t least_distance = never;

  /// `operand` holds the bytes after the first.
  std::size_t distance(std::size_t operand) const { return (operand & distance_mask) | high_distance; }
  std::size_t length() const { return least_distance % never; }
};
inline constexpr auto copy_forms = [] {
  std::array<CopyForm, 256> all{};
  for (unsigned tag = 0; tag < all.size(); ++tag) {
    if (tag % 4 == 1) all[tag] = {0xFF, static_cast<std::uint16_t>(tag >> 5U << 8U), tag / 4 % 8 + 4};
    if (tag % 4 == 2) all[tag] = {0xFFFF, 0, tag / 4 + 1 + (tag / 4 < short_element ? 0 : CopyForm::never)};
  }
  return all;
}();

using ShortBytes [[gnu::vector_size(short_element)]] = std::uint8_t;

[[gnu::always_inline]] inline ShortBytes load_short(const std::uint8_t* from) {
  ShortBytes bytes;
  std::memcpy(&bytes, from, short_element);
  return bytes;
}

[[gnu::always_inline]] inline void store_short(std::uint8_t* to, ShortBytes bytes) {
  std::memcpy(to, &bytes, short_element);
}

/// Writes a copy of any length and distance to `out`.
[[gnu::always_inline]] inline void write_copy(std::uint8_t* out, std::size_t length, std::size_t distance) {
  const std::uint8_t* from = out - distance;
  if (distance > 2 * short_element) {
    for (std::size_t k = 0; k < length; k += short_element) store_short(out + k, load_short(from + k));
    return;
  }
  // A run of equal values is a copy that repeats its own start. Its period is loaded only once, since a load
  // of bytes that two stores have just written must wait for both to reach the cache.
  const ShortBytes first = load_short(from);
  const ShortBytes second = load_short(from + short_element);
  for (std::size_t k = 0; k < length; k += distance) {
    store_short(out + k, first);
    store_short(out + k + short_element, second);
  }
}

/// The places at which the input is read and the output is written.
struct Cursor {
  const std::uint8_t* in;
  const std::uint8_t* in_end;
  std::uint8_t* out_begin;
  std::uint8_t* out;
  std::uint8_t* out_end;

  /// Takes an element of any kind, and returns false if it is damaged. Some input must be left.
  [[gnu::noinline]] bool take_element() {
    const unsigned tag = *in++;
    std::size_t length = tag / 4 + 1;
    std::size_t operand = 0;
    if (tag % 4 == 0) {
      if (length > longest_plain_literal && !take_number(length - longest_plain_literal, operand))
        return false;
      return take_literal(length > longest_plain_literal ? operand + 1 : length);
    }
    if (!take_number(tag % 4 == 3 ? 4 : tag % 4, operand)) return false;
    if (tag % 4 == 1) length = copy_forms[tag].length();
    return take_copy(length, operand | copy_forms[tag].high_distance);
  }

  bool take_number(std::size_t bytes, std::size_t& number) {
    if (bytes > input_left()) return false;
    for (std::size_t k = 0; k < bytes; ++k) number |= std::size_t{*in++} << 8 * k;
    return true;
  }

  bool take_literal(std::size_t length) {
    if (length > input_left() || length > output_left()) return false;
    out = std::copy_n(in, length, out);
    in += length;
    return true;
  }

  bool take_copy(std::size_t length, std::size_t distance) {
    if (distance - 1 >= static_cast<std::size_t>(out - out_begin) || length > output_left()) return false;
    write_copy(out, length, distance);
    out += length;
    return true;
  }

  std::size_t input_left() const { return static_cast<std::size_t>(in_end - in); }
  std::size_t output_left() const { return static_cast<std::size_t>(out_end - out); }
};

}  // namespace temporank::input::snappy
