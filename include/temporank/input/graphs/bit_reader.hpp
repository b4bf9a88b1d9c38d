// Reads a stream as bits, most significant first, and decodes the integer codes that WebGraph uses.
//
// The codes are for numbers from 0. Unary is that many zeros and a one. Elias's gamma code of x is the length
// of x + 1 in unary, and then its bits after the leading one. Boldi and Vigna's zeta code with the parameter
// k gives in unary the h for which x + 1 lies in [2^(hk), 2^((h+1)k)), and then its position there in the
// shortest binary code for a range of that size. A stream that ends within a code, or a number of over 60
// bits, throws a `Failure`.
#pragma once

#include <bit>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

class BitReader {
 public:
  /// `stream` must be at a whole byte of its file.
  explicit BitReader(std::unique_ptr<Stream> stream) : _stream(std::move(stream)) {}

  /// The number of bits of the file that come before the next one.
  std::int64_t position() const { return 8 * _stream->offset() - _count; }

  /// Reads `count` bits, from 0 to 60, as a binary number.
  std::int64_t bits(int count) {
    if (count > 32) {
      const std::int64_t high = bits(count - 32);
      return high << 32U | bits(32);
    }
    if (count == 0) return 0;
    if (_count < count) refill(count);
    const std::uint64_t value = _buffer >> static_cast<unsigned>(64 - count);
    drop(count);
    return static_cast<std::int64_t>(value);
  }

  std::int64_t unary() {
    std::int64_t zeros = 0;
    for (; _buffer == 0; refill(1)) zeros += std::exchange(_count, 0);
    const int last = std::countl_zero(_buffer);
    drop(last + 1);
    return zeros + last;
  }

  std::int64_t gamma() {
    const int length = checked_length(unary());
    return (std::int64_t{1} << static_cast<unsigned>(length) | bits(length)) - 1;
  }

  std::int64_t zeta(int k) {
    const int shift = checked_length(unary()) * k;
    const int length = checked_length(shift + k - 1);
    const std::int64_t least = std::int64_t{1} << static_cast<unsigned>(shift);
    // The first `least` positions of the range have codes that are one bit shorter than the others.
    const std::int64_t prefix = bits(length);
    return (prefix < least ? prefix + least : 2 * prefix + bits(1)) - 1;
  }

  /// Moves forward to a position.
  void skip_to(std::int64_t target);

 private:
  void drop(int count) {
    _buffer <<= static_cast<unsigned>(count);
    _count -= count;
  }
  /// Loads as many whole bytes as fit, and throws if that leaves fewer than `needed` bits.
  void refill(int needed);
  static int checked_length(std::int64_t bits);

  std::unique_ptr<Stream> _stream;
  std::uint64_t _buffer = 0;  // the next `_count` bits, at its top; all below them are 0
  int _count = 0;             // at most 63, so that no shift is by 64
};

}  // namespace temporank::input
