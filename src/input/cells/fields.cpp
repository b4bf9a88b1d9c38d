// The `Splitter`'s general path, which handles quotes, comments and records at the end of the text.
#include "temporank/input/cells/fields.hpp"

#include <algorithm>

#include "temporank/input/bytes/stream.hpp"

namespace temporank::input {
namespace {

bool is_line_break(char c) {
  return c == '\n' || c == '\r';
}

/// Moves past the line break at `position`. Returns false if more text is needed to see where it ends, as
/// when a CR is the last byte and an LF may follow.
bool skip_line_break(const char*& position, const char* end, bool last) {
  if (position == end) return last;
  if (*position == '\r' && position + 1 == end && !last) return false;
  position += *position == '\r' && position + 1 < end && position[1] == '\n' ? 2 : 1;
  return true;
}

}  // namespace

std::size_t Splitter::filled() const {
  std::size_t count = _size;
  while (count > 0 && (*this)[count - 1].empty()) --count;
  return count;
}

bool Splitter::ends_field(char c) const {
  return c == _separator || is_line_break(c) || (_separator == blanks && c == '\t');
}

/// Does the work of `next` for any record.
Splitter::Record Splitter::split_general(const char*& position, const char* end, bool last) {
  const char* at = position;
  // A byte-order mark and indentation are skipped. A tab is no indentation if tabs are the separator.
  if (std::string_view(at, static_cast<std::size_t>(end - at)).starts_with("\xEF\xBB\xBF")) at += 3;
  while (at < end && is_blank(*at) && (*at == ' ' || _separator != '\t')) ++at;
  const char* start = at;
  std::int64_t lines = 1;
  _unquoted.clear();
  _field_ends.clear();
  Record record = Record::comment;
  if (!_comments || at == end || (*at != '#' && *at != '%')) record = split_fields(at, end, last, lines);
  if (record == Record::incomplete) return record;
  if (record != Record::row) {
    at = std::find_if(start, end, is_line_break);
    _unquoted.assign(start, at);
    _field_ends.assign(1, _unquoted.size());
    lines = 1;
  }
  if (!skip_line_break(at, end, last)) return Record::incomplete;
  _unquoted.append(text_padding, '\0');
  _size = _field_ends.size();
  if (_fields.size() < _size) _fields.resize(_size);
  for (std::size_t k = 0, begin = 0; k < _size; begin = _field_ends[k++]) {
    _fields[k] = std::string_view(_unquoted).substr(begin, _field_ends[k] - begin);
  }
  position = at;
  _lines += lines;
  return record;
}

/// Appends the fields of one record to `_unquoted` and `_field_ends`, and stops at the line break that ends
/// it. Line breaks inside quotes are added to `lines`.
Splitter::Record Splitter::split_fields(const char*& position, const char* end, bool last,
                                        std::int64_t& lines) {
  for (;; ++position) {
    while (position < end && is_blank(*position) && (*position == ' ' || _separator != '\t')) ++position;
    if (_separator == blanks && (position == end || is_line_break(*position))) break;
    const char* start = position;
    if (position < end && *position == '"' && _quote == '"') {
      const Record quoted = take_quoted(position, end, last, lines);
      if (quoted != Record::row) return quoted;
    }
    if (position == start) {
      position = std::find_if(start, end, [&](char c) { return ends_field(c); });
      _unquoted.append(start, position);
    }
    _field_ends.push_back(_unquoted.size());
    if (position == end || is_line_break(*position)) break;
  }
  return _unquoted.find('\0') == std::string::npos ? Record::row : Record::binary;
}

/// Appends the quoted field at `position` to `_unquoted`, with each doubled quote as one, and moves past it.
/// If text follows the closing quote, as in "Big" Joe, the quotes are part of an unquoted field, and
/// `position` is left unchanged. That is an error if the quotes enclose a line break, or if blanks are the
/// separator.
Splitter::Record Splitter::take_quoted(const char*& position, const char* end, bool last,
                                       std::int64_t& lines) {
  const std::size_t before = _unquoted.size();
  std::int64_t breaks = 0;
  const char* at = position + 1;
  for (;; ++at) {
    if (at == end) return last ? Record::bad_quote : Record::incomplete;
    if (*at == '"') {
      if (at + 1 == end || at[1] != '"') break;
      ++at;
    }
    breaks += *at == '\r' || (*at == '\n' && at[-1] != '\r') ? 1 : 0;
    _unquoted += *at;
  }
  for (++at; at < end && is_blank(*at) && !ends_field(*at);) ++at;
  if (at < end && !ends_field(*at)) {
    _unquoted.resize(before);
    return breaks > 0 || _separator == blanks ? Record::bad_quote : Record::row;
  }
  position = at;
  lines += breaks;
  return Record::row;
}

}  // namespace temporank::input
