// A short element is copied in full words, and only its true length is checked. So the output has spare bytes
// at its end, and the last elements of the input are read from a padded copy.
#include "temporank/bytes/snappy.hpp"

#include <array>
#include <bit>
#include <cstring>
#include <optional>

namespace temporank::bytes {
namespace {

/// An element of up to so many bytes is copied in one move, which may overshoot its end.
constexpr std::size_t short_element = 16;

/// What the first byte of a copy says. Its distance takes one, two or four more bytes. The three kinds follow
/// each other at random, so a table tells them apart, and not a branch.
struct CopyForm {
  std::uint32_t distance_mask;
  std::uint16_t high_distance;
  std::uint8_t length;
  std::uint8_t least_distance = 0;  // from which moves of `short_element` bytes give the right result
};
constexpr auto copy_forms = [] {
  std::array<CopyForm, 256> all{};
  for (unsigned tag = 0; tag < all.size(); ++tag) {
    const unsigned kind = tag & 3U;
    all[tag] = {kind == 1 ? 0xFFU : (kind == 2 ? 0xFFFFU : 0xFFFFFFFFU),
                static_cast<std::uint16_t>(kind == 1 ? tag >> 5U << 8U : 0),
                static_cast<std::uint8_t>(kind == 1 ? (tag >> 2U & 7U) + 4 : (tag >> 2U) + 1)};
  }
  return all;
}();
/// The same, but any element other than a copy of two or three bytes gets the distance 0.
constexpr auto near_copy_forms = [] {
  std::array<CopyForm, 256> all = copy_forms;
  for (unsigned tag = 0; tag < all.size(); ++tag) {
    if (tag % 4 == 0 || tag % 4 == 3) all[tag] = {0, 0, 1};
    all[tag].least_distance = std::min<std::uint8_t>(all[tag].length, short_element);
  }
  return all;
}();
/// By the first byte of an element, the bytes that it takes if it is a short literal, and otherwise 0.
constexpr auto short_literal_sizes = [] {
  std::array<std::uint8_t, 256> all{};
  for (std::size_t length = 1; length <= short_element; ++length)
    all[4 * (length - 1)] = static_cast<std::uint8_t>(length + 1);
  return all;
}();

/// Moves `short_element` bytes, which may overlap their destination.
[[gnu::always_inline]] inline void move_short(std::uint8_t* to, const std::uint8_t* from) {
  std::uint8_t moved [[gnu::vector_size(short_element)]];
  std::memcpy(&moved, from, short_element);
  std::memcpy(to, &moved, short_element);
}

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

  [[gnu::always_inline]] bool take_copy() {
    const unsigned kind = *in & 3U;
    const CopyForm form = copy_forms[*in];
    const std::size_t distance = (operand() & form.distance_mask) | form.high_distance;
    const std::size_t length = form.length;
    in += kind + 1;
    if (kind == 3) [[unlikely]]
      ++in;
    if (distance - 1 >= static_cast<std::size_t>(out - out_begin) || !has_room(length)) return false;
    const std::uint8_t* from = out - distance;
    if (length <= short_element && distance >= length) [[likely]] {
      move_short(out, from);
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

  [[gnu::noinline]] bool take_element() { return (*in & 3U) == 0 ? take_literal() : take_copy(); }
};

/// Takes the elements that are left, and returns whether they fill the output exactly. The cursor is a copy,
/// so that it can stay in registers.
bool finish_block(SnappyCursor cursor) {
  if (!cursor.take_all_but(short_element)) return false;
  std::array<std::uint8_t, 2 * short_element> tail{};
  cursor.in_end = std::copy(cursor.in, cursor.in_end, tail.data());
  cursor.in = tail.data();
  return cursor.take_all_but(0) && cursor.out == cursor.out_end;
}

/// Advances a cursor by a short literal, if that comes next, and by the element after it. The usual case has
/// no branch that depends on the data. The two places are copied out of the cursor, so that they can stay in
/// registers.
class SnappyFastPath {
 public:
  explicit SnappyFastPath(SnappyCursor& cursor) : _cursor(cursor), _in(cursor.in), _out(cursor.out) {}

  /// Whether input and output have room for a short literal and the longest copy, each with its overshoot.
  bool has_room() const { return _cursor.in_end - _in > margin && _cursor.out_end - _out > margin; }

  [[gnu::always_inline]] bool advance() {
    const std::size_t literal = short_literal_sizes[*_in];
    std::uint32_t word = 0;
    std::memcpy(&word, _in + literal, sizeof(word));
    const CopyForm& form = near_copy_forms[word & 255U];
    const std::size_t distance = (word >> 8U & form.distance_mask) | form.high_distance;
    const std::size_t length = form.length;
    move_short(_out, _in + 1);
    _in += literal;
    _out += literal - (literal != 0 ? 1 : 0);
    if (distance < form.least_distance || distance > static_cast<std::size_t>(_out - _cursor.out_begin))
        [[unlikely]] {
      update_cursor();
      const bool valid = _cursor.take_element();
      _in = _cursor.in;
      _out = _cursor.out;
      return valid;
    }
    move_short(_out, _out - distance);
    for (std::size_t k = short_element; k < length; k += short_element)
      move_short(_out + k, _out + k - distance);
    _in += (word & 3U) + 1;
    _out += length;
    return true;
  }

  void update_cursor() {
    _cursor.in = _in;
    _cursor.out = _out;
  }

 private:
  static constexpr std::ptrdiff_t margin = short_element + 64;

  SnappyCursor& _cursor;
  const std::uint8_t* _in;
  std::uint8_t* _out;
};

/// Takes elements of two blocks in turn, until one is nearly at its end.
bool take_side_by_side(SnappyCursor& first, SnappyCursor& second) {
  SnappyFastPath one(first);
  SnappyFastPath other(second);
  while (one.has_room() && other.has_room()) {
    if (!one.advance() || !other.advance()) return false;
  }
  one.update_cursor();
  other.update_cursor();
  return true;
}

/// Reads the size of a block, and grows its buffer by that and by `short_element`. Returns nothing if it is
/// damaged.
std::optional<SnappyCursor> start_block(const SnappyBlock& block) {
  const std::span<const std::uint8_t> packed = block.packed;
  std::size_t size = 0;
  std::size_t header = 0;
  for (bool more = true; more; ++header) {
    if (header == packed.size() || header == 5) return {};
    size |= std::size_t{packed[header] & 0x7FU} << 7 * header;
    more = packed[header] >= 0x80;
  }
  // Three bytes stand for at most 64, so a damaged size cannot claim much memory.
  if (size > 22 * packed.size()) return {};
  const std::size_t before = block.out->size();
  block.out->resize(before + size + short_element);
  std::uint8_t* first = block.out->data() + before;
  return SnappyCursor{packed.data() + header, packed.data() + packed.size(), first, first, first + size};
}

}  // namespace

bool unpack_snappy(std::span<const SnappyBlock> blocks) {
  std::vector<SnappyCursor> cursors;
  for (const SnappyBlock& block : blocks) {
    const std::optional<SnappyCursor> cursor = start_block(block);
    if (!cursor) return false;
    cursors.push_back(*cursor);
  }
  for (std::size_t k = 0; k < cursors.size(); ++k) {
    if (k + 1 < cursors.size() && !take_side_by_side(cursors[k], cursors[k + 1])) return false;
    if (!finish_block(cursors[k])) return false;
    blocks[k].out->resize(blocks[k].out->size() - short_element);
  }
  return true;
}

}  // namespace temporank::bytes
