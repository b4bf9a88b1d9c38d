// A short element is copied in full words, which may overshoot its end, so the output has spare bytes after
// it. The last elements of a block, and any unusual one, take a slower path that checks every length.
#include "temporank/bytes/snappy.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <optional>

namespace temporank::bytes {
namespace {

/// An element of up to so many bytes is copied in one move, which may overshoot its end.
constexpr std::size_t short_element = 16;
constexpr std::size_t longest_copy = 64;

/// What the first byte of a copy says, if its distance takes one or two more bytes. The two kinds follow each
/// other at random, so a table tells them apart, and not a branch. Any other element gets the distance 0.
struct CopyForm {
  std::uint32_t distance_mask = 0;
  std::uint16_t high_distance = 0;
  std::uint8_t length = 1;
  std::uint8_t least_distance = 1;  // from which moves of `short_element` bytes give the right result
};
constexpr auto copy_forms = [] {
  std::array<CopyForm, 256> all{};
  for (unsigned tag = 0; tag < all.size(); ++tag) {
    CopyForm& form = all[tag];
    if (tag % 4 == 1)
      form = {0xFF, static_cast<std::uint16_t>(tag >> 5U << 8U), static_cast<std::uint8_t>(tag / 4 % 8 + 4)};
    if (tag % 4 == 2) form = {0xFFFF, 0, static_cast<std::uint8_t>(tag / 4 + 1)};
    form.least_distance = std::min<std::uint8_t>(form.length, short_element);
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

  /// Takes an element of any kind, and returns false if it is damaged. Some input must be left.
  [[gnu::noinline]] bool take_element() {
    const unsigned tag = *in++;
    std::size_t length = tag / 4 + 1;
    std::size_t operand = 0;
    if (tag % 4 == 0) {
      if (length > 60 && !take_number(length - 60, operand)) return false;
      return take_literal(length > 60 ? operand + 1 : length);
    }
    if (!take_number(tag % 4 == 3 ? 4 : tag % 4, operand)) return false;
    if (tag % 4 == 1) length = copy_forms[tag].length;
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
    // The copy may repeat its own start. Each move then makes `distance` more bytes right.
    const std::size_t step = std::min(distance, short_element);
    for (std::size_t k = 0; k < length; k += step) move_short(out + k, out + k - distance);
    out += length;
    return true;
  }

  std::size_t input_left() const { return static_cast<std::size_t>(in_end - in); }
  std::size_t output_left() const { return static_cast<std::size_t>(out_end - out); }
};

/// Takes the usual elements of a block, with no branch that depends on their kind. The two places are copied
/// out of the cursor, so that they can stay in registers.
class SnappyFastPath {
 public:
  explicit SnappyFastPath(const SnappyCursor& cursor)
      : _in(cursor.in), _out_begin(cursor.out_begin), _out(cursor.out) {}

  /// How often `advance` may be called before the ends of the input and the output must be checked again.
  static std::size_t safe_steps(const SnappyCursor& cursor) {
    return std::min(cursor.input_left() / (1 + short_element + sizeof(std::uint32_t)),
                    cursor.output_left() / (short_element + longest_copy));
  }

  /// Takes a short literal, if that comes next, and then a copy. Returns false if it has stopped before an
  /// element that is not a usual copy.
  [[gnu::always_inline]] bool advance() {
    static_assert(std::endian::native == std::endian::little);
    const std::size_t literal = short_literal_sizes[*_in];
    std::uint32_t word = 0;
    std::memcpy(&word, _in + literal, sizeof(word));
    const CopyForm& form = copy_forms[word & 255U];
    const std::size_t distance = (word >> 8U & form.distance_mask) | form.high_distance;
    const std::size_t length = form.length;
    move_short(_out, _in + 1);
    _in += literal;
    _out += literal - (literal != 0 ? 1 : 0);
    if (distance < form.least_distance || distance > static_cast<std::size_t>(_out - _out_begin)) [[unlikely]]
      return false;
    move_short(_out, _out - distance);
    for (std::size_t k = short_element; k < length; k += short_element)
      move_short(_out + k, _out + k - distance);
    _in += (word & 3U) + 1;
    _out += length;
    return true;
  }

  void update(SnappyCursor& cursor) const {
    cursor.in = _in;
    cursor.out = _out;
  }

 private:
  const std::uint8_t* _in;
  const std::uint8_t* _out_begin;
  std::uint8_t* _out;
};

/// Takes elements of the blocks `cursors[K]` in turn, until one is nearly at its end. Returns false if one
/// is damaged.
template <std::size_t... K>
[[gnu::noinline]] bool take_most(SnappyCursor* cursors) {
  while (std::size_t steps = std::min({SnappyFastPath::safe_steps(cursors[K])...})) {
    std::array paths{SnappyFastPath(cursors[K])...};
    SnappyCursor* stopped = nullptr;
    const auto advance = [&](std::size_t k) __attribute__((always_inline)) {
      if (!paths[k].advance()) stopped = cursors + k;
      return stopped == nullptr;
    };
    while (steps > 0 && (advance(K) && ...)) --steps;
    (paths[K].update(cursors[K]), ...);
    if (stopped != nullptr && !stopped->take_element()) return false;
  }
  return true;
}

/// Takes the elements that are left, and returns whether they fill the output exactly.
bool finish_block(SnappyCursor& cursor) {
  bool valid = take_most<0>(&cursor);
  while (valid && cursor.input_left() > 0) valid = cursor.take_element();
  return valid && cursor.output_left() == 0;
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
    if (k + 1 < cursors.size() && !take_most<0, 1>(&cursors[k])) return false;
    if (!finish_block(cursors[k])) return false;
    blocks[k].out->resize(blocks[k].out->size() - short_element);
  }
  return true;
}

}  // namespace temporank::bytes
