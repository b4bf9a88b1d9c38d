// Decodes WebGraph's BV form (Boldi and Vigna, "The WebGraph framework I: compression techniques", 2004).
//
// X.graph is one stream of bits that holds the sorted list of successors of node 0, of node 1, and so on.
// Each list is coded as these parts:
//
// 1. Its length, the out-degree. If that is 0, the list ends here.
// 2. A reference: how many nodes back, at most `window`, the list is that it copies from; or 0 for none.
// 3. If there is a reference, the lengths of blocks of that list, which are alternately copied and skipped.
// 4. If successors are left, intervals of at least `min_interval` consecutive nodes.
// 5. All other successors, the residuals, as gaps.
//
// References are in unary, residuals in a zeta code, and all else in the gamma code; other choices are
// refused. The parameters are in X.properties. Decoding keeps the last `window` lists. Errors are `Failure`s
// that name no file.
#pragma once

#include <bit>
#include <span>
#include <vector>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {

/// Reads a stream as bits, most significant first, and decodes the integer codes that WebGraph uses.
///
/// The codes are for numbers from 0. Unary is that many zeros and a one. Elias's gamma code of x is the
/// length of x + 1 in unary, and then its bits after the leading one. Boldi and Vigna's zeta code with the
/// parameter k gives in unary the h for which x + 1 lies in [2^(hk), 2^((h+1)k)), and then its position there
/// in the shortest binary code for a range of that size. A stream that ends within a code, or a number of
/// over 60 bits, throws a `Failure`.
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

struct BvProperties {
  std::int64_t nodes = 0;
  std::int64_t arcs = 0;
  std::int64_t window = 0;
  std::int64_t min_interval = 0;  // 0 if there are no intervals
  int zeta_k = 3;
};

/// Parses the `key=value` lines of X.properties, and refuses a graph that `BvDecoder` cannot decode.
BvProperties parse_bv_properties(std::string_view text);

/// Decodes the lists of consecutive nodes.
///
/// It can start at any node whose offset is known. Its first `window` lists must then be passed with `skip`,
/// since they may refer to earlier ones. The bits of a list can be parsed with no more than the length of its
/// reference, so `next` can take over from there. Its result is right once it no longer depends on a list
/// that was skipped.
class BvDecoder {
 public:
  /// `bits` is at the list of `node`.
  BvDecoder(const BvProperties& properties, BitReader bits, std::int64_t node);

  /// The node whose list comes next.
  std::int64_t node() const { return _node; }
  /// The bit at which that list starts.
  std::int64_t position() const { return _bits.position(); }

  /// Reads only the length of the next list, and moves to `next_position`, where the one after it starts.
  void skip(std::int64_t next_position);
  /// Decodes the next list. The view is valid until the next call.
  std::span<const std::int64_t> next();
  /// Whether the list that `next` returned last is right, and does not depend on one that was skipped.
  bool is_known() const { return list_of(_node - 1).known; }

 private:
  struct List {
    std::vector<std::int64_t> successors;
    bool known = false;
  };

  const List& list_of(std::int64_t node) const {
    return _lists[static_cast<std::size_t>(node) % _lists.size()];
  }
  List& current() { return _lists[static_cast<std::size_t>(_node) % _lists.size()]; }
  std::size_t read_degree();
  std::int64_t checked_node(std::int64_t node) const;
  void read_copied(List& list);
  void read_intervals(std::size_t degree, std::vector<std::int64_t>& successors);
  void read_residuals(std::size_t degree, std::vector<std::int64_t>& successors);

  BvProperties _properties;
  BitReader _bits;
  std::int64_t _node;
  std::vector<List> _lists;  // of the last `window` + 1 nodes, by node modulo that
};

}  // namespace temporank::input
