// Splits text into records and fields: LF, CRLF or CR; RFC 4180 quotes; comments; padded cells.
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

namespace temporank::tables {

constexpr std::size_t max_record_bytes = std::size_t{16} << 20U;
/// As a separator: any run of spaces and tabs.
constexpr char blanks = ' ';

class Splitter {
 public:
  enum class Record { row, comment, bad_quote, binary, incomplete };

  Splitter(char separator, bool comments) : _separator(separator), _comments(comments), _fields(64) {}

  /// Splits the record at `position`, and moves past it. `last` says that no text follows `end`. A
  /// comment's one field is its line. A faulty record is passed over up to its first line break.
  Record next(const char*& position, const char* end, bool last) {
    return split_plain(position, end) ? Record::row : split_any(position, end, last);
  }
  std::size_t size() const { return _size; }
  /// Trimmed of blanks.
  std::string_view operator[](std::size_t k) const { return trimmed(_fields[k]); }
  /// The number of fields up to the last that is not empty.
  std::size_t filled() const;
  /// Lines passed so far.
  std::int64_t lines() const { return _lines; }

 private:
  /// A bit for each of the next 64 bytes that is a control character, a quote or the separator.
  std::uint64_t marks(const char* text) const {
    std::uint64_t bits = 0;
#ifdef __SSE2__
    for (std::size_t k = 0; k < 64; k += 16) {
      const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(text + k));
      const __m128i control = _mm_cmpeq_epi8(_mm_and_si128(bytes, _mm_set1_epi8(-16)), _mm_setzero_si128());
      const __m128i other = _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('"')),
                                         _mm_cmpeq_epi8(bytes, _mm_set1_epi8(_separator)));
      bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(_mm_or_si128(control, other))) << k;
    }
#else
    for (std::size_t k = 0; k < 64; ++k) {
      const bool marked = static_cast<unsigned char>(text[k]) < 16 || text[k] == '"' || text[k] == _separator;
      bits |= static_cast<std::uint64_t>(marked) << k;
    }
#endif
    return bits;
  }

  /// The fast path: a whole line with no quote, comment or byte-order mark. False leaves `position` alone.
  bool split_plain(const char*& position, const char* end) {
    const char first = *position;
    if (first == '#' || first == '%' || first == ' ' || first == '\xEF') return false;
    const char* field = position;
    std::string_view* out = _fields.data();
    const std::string_view* full = out + _fields.size();
    const bool blank_separated = _separator == blanks;
    if (blank_separated && first == '\t') return false;
    for (const char* block = position; block < end; block += 64) {
      for (std::uint64_t bits = marks(block); bits != 0; bits &= bits - 1) {
        const char* mark = block + std::countr_zero(bits);
        if (mark + 1 >= end || out == full) return false;
        *out = {field, static_cast<std::size_t>(mark - field)};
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
  Record split_any(const char*& position, const char* end, bool last);
  Record split_fields(const char*& position, const char* end, bool last, std::int64_t& lines);
  Record take_quoted(const char*& position, const char* end, bool last, std::int64_t& lines);
  bool ends_field(char c) const;

  char _separator;
  bool _comments;
  std::vector<std::string_view> _fields;
  std::size_t _size = 0;
  std::int64_t _lines = 0;
  std::string _unquoted;  // the fields of a record that the fast path left
  std::vector<std::size_t> _ends;
};

}  // namespace temporank::tables
