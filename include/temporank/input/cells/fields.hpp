// Splits text into records, and records into fields. A record is one line, unless a quoted field holds line
// breaks. Lines may end in LF, CRLF or CR, quotes follow RFC 4180, and blanks around a field are ignored.
//
// There are two paths. The fast one finds the separators and the line break in 64 bytes at a time, with SSE2
// where that is available, and returns views into the text. A record that it cannot handle goes to the
// general path in fields.cpp, which looks at each byte and copies the fields.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "temporank/base/text.hpp"

namespace temporank::input {

/// The reader gives up on a record that has not ended after this many bytes.
constexpr std::size_t max_record_bytes = std::size_t{16} << 20U;
/// As a separator, this stands for any sequence of spaces and tabs.
constexpr char blanks = ' ';
/// Hive separates fields by the character control-A. It does not quote them, and writes an empty one as `\N`.
constexpr char hive_separator = '\x01';

/// Returns a mask whose bit k is set if `text[k]` is `quote`, `separator`, or a byte below 16, which
/// covers line breaks, tabs and zeros. It reads 64 bytes.
[[gnu::always_inline]] inline std::uint64_t find_marks(const char* text, char separator, char quote) {
  std::uint64_t bits = 0;
#ifdef __SSE2__
  for (std::size_t k = 0; k < 64; k += 16) {
    const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(text + k));
    // A byte is below 16 if its high four bits are clear, and -16 is the mask 0xF0.
    const __m128i control = _mm_cmpeq_epi8(_mm_and_si128(bytes, _mm_set1_epi8(-16)), _mm_setzero_si128());
    const __m128i other = _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(quote)),
                                       _mm_cmpeq_epi8(bytes, _mm_set1_epi8(separator)));
    bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(_mm_or_si128(control, other))) << k;
  }
#else
  for (std::size_t k = 0; k < 64; ++k) {
    const bool marked = static_cast<unsigned char>(text[k]) < 16 || text[k] == quote || text[k] == separator;
    bits |= static_cast<std::uint64_t>(marked) << k;
  }
#endif
  return bits;
}

/// Splits one record at a time, and holds its fields until the next. The text must be followed by
/// `text_padding` readable bytes, and so is every field.
class Splitter {
 public:
  enum class Record {
    row,
    comment,
    bad_quote,   // A quote is not closed properly.
    binary,      // The record holds a zero byte.
    incomplete,  // More text is needed to find the record's end; nothing was consumed.
  };

  /// If `comments` is set, a line that starts with # or % is a comment. Unless `quotes` is set, a quote is an
  /// ordinary character.
  Splitter(char separator, bool comments, bool quotes = true)
      : _separator(separator), _quote(quotes ? '"' : '\n'), _comments(comments), _fields(64) {}

  /// Splits the record at `position`, and moves past it. `last` says that no text follows `end`. A
  /// comment or a faulty record ends at its first line break, and has that line as its only field.
  Record next(const char*& position, const char* end, bool last) {
    return split_plain(position, end) ? Record::row : split_general(position, end, last);
  }
  /// The number of fields in the current record.
  std::size_t size() const { return _size; }
  /// Field `k`, without the blanks around it. It may point into the text.
  [[gnu::always_inline]] std::string_view operator[](std::size_t k) const { return trimmed(_fields[k]); }
  /// The number of fields up to the last that is not empty.
  std::size_t filled() const;
  /// The number of lines consumed so far, including those inside quoted fields.
  std::int64_t lines() const { return _lines; }
  /// Counts lines that were consumed by other code.
  void add_lines(std::int64_t count) { _lines += count; }
  /// The character that starts a quoted field.
  char quote() const { return _quote; }

 private:
  /// The fast path splits a complete line that has no quote, comment, indentation or byte-order mark (which
  /// starts with 0xEF). For any other record it returns false, and leaves `position` unchanged.
  bool split_plain(const char*& position, const char* end) {
    const char first = *position;
    if (first == '#' || first == '%' || first == ' ' || first == '\xEF') return false;
    const char* field = position;
    std::string_view* out = _fields.data();
    const std::string_view* full = out + _fields.size();
    const bool blank_separated = _separator == blanks;
    if (blank_separated && first == '\t') return false;
    for (const char* chunk = position; chunk < end; chunk += 64) {
      // This visits the set bits from the lowest up; `bits &= bits - 1` clears the lowest.
      for (std::uint64_t bits = find_marks(chunk, _separator, _quote); bits != 0; bits &= bits - 1) {
        const char* mark = chunk + std::countr_zero(bits);
        // The byte after the mark must be there, to tell CR from CRLF.
        if (mark + 1 >= end || out == full) return false;
        *out = {field, static_cast<std::size_t>(mark - field)};
        // Adjacent blanks are one separator, so the empty field between them is overwritten.
        out += blank_separated && mark == field ? 0 : 1;
        field = mark + 1;
        if (*mark == _separator || (blank_separated && *mark == '\t')) continue;
        if (*mark != '\n' && *mark != '\r') return false;
        position = field + (*mark == '\r' && *field == '\n' ? 1 : 0);
        _size = static_cast<std::size_t>(out - _fields.data());
        ++_lines;
        return true;
      }
    }
    return false;
  }
  Record split_general(const char*& position, const char* end, bool last);
  Record split_fields(const char*& position, const char* end, bool last, std::int64_t& lines);
  Record take_quoted(const char*& position, const char* end, bool last, std::int64_t& lines);
  bool ends_field(char c) const;

  char _separator;
  char _quote;  // a line feed, which is a mark anyway, if quotes mean nothing
  bool _comments;
  std::vector<std::string_view> _fields;  // Only the first `_size` are in use.
  std::size_t _size = 0;
  std::int64_t _lines = 0;
  std::string _unquoted;                 // the general path's copy of the fields, end to end
  std::vector<std::size_t> _field_ends;  // where each field ends in `_unquoted`
};

}  // namespace temporank::input
