// The two fast ways through the middle of a Snappy block. This header is for snappy.cpp.
//
// Literals and copies follow each other at random, so neither way has a branch that depends on the kind of a
// short element. `PairSteps` suits numbers, each of which usually packs into a literal and a copy.
// `ElementSteps` suits strings that pack into several copies each. Both are right for any block, and both
// read their next tags before they return, so that those loads need not wait for the stores of another block
// (see base/processor.hpp).
#pragma once

#include "temporank/base/processor.hpp"
#include "temporank/input/bytes/snappy_cursor.hpp"

namespace temporank::input::snappy {

/// How often `advance` may be called before the ends of the input and the output must be checked again. If
/// that is never, the cursor must not be given to a constructor either.
inline std::size_t safe_steps(const Cursor& cursor) {
  const std::size_t reads = cursor.input_left() / (2 + short_element + longest_copy);
  return std::min(reads > 0 ? reads - 1 : 0, cursor.output_left() / (short_element + longest_copy));
}

/// The places of a cursor, copied out of it so that they can stay in registers.
class UncheckedCursor {
 public:
  explicit UncheckedCursor(const Cursor& cursor)
      : _in(cursor.in), _out_begin(cursor.out_begin), _out(cursor.out) {}

  void update(Cursor& cursor) const {
    cursor.in = _in;
    cursor.out = _out;
  }

 protected:
  std::size_t input_at(std::size_t offset, std::size_t bytes) const {
    return load_word(reinterpret_cast<const char*>(_in) + offset, bytes);
  }

  /// The addresses are compared as integers, since a pointer may not leave its array.
  bool starts_before_block(std::size_t distance) const {
    return reinterpret_cast<std::uintptr_t>(_out) - distance < reinterpret_cast<std::uintptr_t>(_out_begin);
  }

  /// Takes an element that needs more than one move. Returns false if it has to be left to the `Cursor`.
  [[gnu::always_inline]] bool take_longer_element() {
    const std::size_t tag = *_in;
    if (tag % 4 == 0) {
      const std::size_t length = tag / 4 + 1;
      if (length > longest_plain_literal) return false;
      for (std::size_t k = 0; k < longest_plain_literal; k += short_element)
        store_short(_out + k, load_short(_in + 1 + k));
      _in += 1 + length;
      _out += length;
      return true;
    }
    const CopyForm form = copy_forms[tag];
    const std::size_t distance = form.distance(input_at(1, 2));
    if (distance == 0 || starts_before_block(distance)) return false;
    write_copy(_out, form.length(), distance);
    _in += tag % 4 + 1;
    _out += form.length();
    return true;
  }

  const std::uint8_t* _in;
  const std::uint8_t* _out_begin;
  std::uint8_t* _out;
};

class PairSteps : public UncheckedCursor {
 public:
  explicit PairSteps(const Cursor& cursor) : UncheckedCursor(cursor) { read_tags(); }

  /// Takes a short literal, if that comes next, and then another element. Returns false if it has stopped
  /// before one that has to be left to the `Cursor`.
  [[gnu::always_inline]] bool advance() {
    const CopyForm& form = copy_forms[_copy & 255U];
    const std::size_t distance = form.distance(_copy >> 8U);
    const std::size_t length = form.least_distance;
    store_short(_out, load_short(_in + 1));
    _in += _literal_size;
    _out += _literal_size - (_literal_size != 0 ? 1 : 0);
    if (distance < length || starts_before_block(distance)) [[unlikely]] {
      if (!take_longer_element()) return false;
    } else {
      store_short(_out, load_short(_out - distance));
      _in += (_copy & 3U) + 1;
      _out += length;
    }
    read_tags();
    return true;
  }

 private:
  /// By the first byte of an element, the bytes that it takes if it is a short literal, and otherwise 0.
  static constexpr auto literal_sizes = [] {
    std::array<std::uint8_t, 256> all{};
    for (std::size_t length = 1; length <= short_element; ++length)
      all[4 * (length - 1)] = static_cast<std::uint8_t>(length + 1);
    return all;
  }();

  [[gnu::always_inline]] void read_tags() {
    _literal_size = literal_sizes[*_in];
    _copy = input_at(_literal_size, 4);
  }

  std::size_t _literal_size = 0;
  std::size_t _copy = 0;  // the first bytes of the element after the literal
};

/// What the first byte of any element says. A short literal gets a distance that passes the tests for a short
/// copy, and an element that is not short gets one that fails them.
struct ElementForms {
  constexpr ElementForms() {
    for (std::uint32_t tag = 0; tag < copy_forms.size(); ++tag) {
      const CopyForm& copy = copy_forms[tag];
      const bool is_literal = tag % 4 == 0 && tag / 4 < short_element;
      distance_mask[tag] = copy.distance_mask;
      high_distance[tag] = is_literal ? short_element : copy.high_distance;
      least_distance[tag] = is_literal ? tag / 4 + 1 : copy.least_distance;
      size[tag] = is_literal ? tag / 4 + 2 : tag % 4 + 1;
    }
  }

  // The first three are as in `CopyForm`. Separate arrays of words take the fewest instructions.
  std::array<std::uint32_t, 256> distance_mask{};
  std::array<std::uint32_t, 256> high_distance{};
  std::array<std::uint32_t, 256> least_distance{};
  std::array<std::uint32_t, 256> size{};  // the bytes of input
};

class ElementSteps : public UncheckedCursor {
 public:
  explicit ElementSteps(const Cursor& cursor) : UncheckedCursor(cursor), _tag(*_in) {}

  /// Takes one element. Returns false if that has to be left to the `Cursor`.
  [[gnu::always_inline]] bool advance() {
    const std::size_t distance = (input_at(1, 2) & forms.distance_mask[_tag]) | forms.high_distance[_tag];
    const std::size_t length = forms.least_distance[_tag];
    if (distance < length || starts_before_block(distance)) [[unlikely]] {
      if (!take_longer_element()) return false;
      _tag = *_in;
      return true;
    }
    const std::uint8_t* literal = _in + 1;
    const std::uint8_t* copy = _out - distance;
    // The even odds keep the compiler from making this a branch.
    const ShortBytes bytes = load_short(
        __builtin_expect_with_probability(static_cast<long>(_tag % 4), 0, 0.5) == 0 ? literal : copy);
    _in += forms.size[_tag];
    _tag = *_in;
    store_short(_out, bytes);
    _out += length;
    return true;
  }

 private:
  static constexpr ElementForms forms{};
  std::size_t _tag;
};

}  // namespace temporank::input::snappy
