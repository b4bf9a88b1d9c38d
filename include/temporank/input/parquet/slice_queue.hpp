// Cuts one rank's rows into slices, one for each exchange, and holds a few of them in advance.
//
// The slices, and the one at which an error is reported, do not depend on how far ahead the rank has read. So
// neither do the numbers of the nodes. Nothing here is collective.
#pragma once

#include <list>
#include <optional>

#include "temporank/base/error.hpp"
#include "temporank/input/contacts/parsed_rows.hpp"

namespace temporank::input {

/// A `Cursor` has `done()`, and `read(count)`, which goes through up to so many rows and returns their
/// number.
template <class Cursor>
class SliceQueue {
 public:
  /// `cursor` must append to `rows`.
  SliceQueue(Cursor& cursor, ParsedRows& rows, std::size_t slice_rows)
      : _cursor(cursor), _rows(rows), _slice_rows(slice_rows) {}

  bool empty() const { return _ready.empty(); }
  bool done() const { return _ready.empty() && _cursor.done() && !_failure; }

  /// Reads a few more rows, and returns false if it cannot. A `Failure` is kept until its slice is due.
  bool read_some() {
    if (_cursor.done() || _failure || _ready.size() == capacity) return false;
    try {
      _rows_read += _cursor.read(_slice_rows - _rows_read);
    } catch (const Failure& failure) {
      _failure = failure;
      return false;
    }
    // A slice has fewer rows if their labels are long, so that it stays in the cache.
    const bool full =
        _rows_read == _slice_rows || _rows.labels.texts.bytes().size() >= label_bytes_per_row * _slice_rows;
    if (!full && !_cursor.done()) return true;
    if (_spare.empty()) _spare.emplace_back(_rows.time.unit());
    _ready.splice(_ready.end(), _spare, _spare.begin());
    std::swap(_ready.back(), _rows);
    _rows_read = 0;
    return true;
  }

  /// Moves the oldest slice, if there is one, into `rows`, which must be empty.
  void pop(ParsedRows& rows) {
    if (_ready.empty() && _failure) throw Failure(*_failure);
    if (_ready.empty()) return;
    std::swap(rows, _ready.front());
    _spare.splice(_spare.begin(), _ready, _ready.begin());
  }

 private:
  static constexpr std::size_t capacity = 4;
  static constexpr std::size_t label_bytes_per_row = 12;

  Cursor& _cursor;
  ParsedRows& _rows;
  std::size_t _slice_rows;
  std::size_t _rows_read = 0;  // of the slice that is being filled
  std::list<ParsedRows> _ready;
  std::list<ParsedRows> _spare;  // empty slices, whose memory is used again
  std::optional<Failure> _failure;
};

}  // namespace temporank::input
