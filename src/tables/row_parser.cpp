// Both paths of the row parser. They are in one file so that the fast one is inlined into the loop of
// `parse`.
#include "temporank/tables/row_parser.hpp"

#include <fast_float/fast_float.h>

#include <cmath>

#include "temporank/bytes/encoding.hpp"
#include "temporank/bytes/stream.hpp"
#include "temporank/tables/dates.hpp"

namespace temporank::tables {
namespace {

/// Sets `value` to the number in the first `count` bytes of `text`, and returns false if they are not all
/// digits. `count` is from 1 to 8. All eight bytes are loaded, and converted together in one little-endian
/// word.
[[gnu::always_inline]] inline bool parse_digits(const char* text, std::size_t count, std::uint64_t& value) {
  std::memcpy(&value, text, 8);
  // The XOR turns '0' to '9' into 0 to 9. The shift drops the bytes after the number, and adds leading zeros.
  value = (value ^ 0x3030303030303030ULL) << (8 * (8 - count));
  // A byte is at most 9 if it stays below 16 when 6 is added.
  const bool digits = ((value | (value + 0x0606060606060606ULL)) & 0xF0F0F0F0F0F0F0F0ULL) == 0;
  // Neighbouring digits are combined into numbers of two digits, then four, then eight.
  value = (value * 10 + (value >> 8U)) & 0x00FF00FF00FF00FFULL;
  value = (value * 100 + (value >> 16U)) & 0x0000FFFF0000FFFFULL;
  value = (value * 10000 + (value >> 32U)) & 0xFFFFFFFFULL;
  return digits;
}

/// Sets `whole` to the number in `text`, and returns false unless that is 1 to 16 digits. Up to seven bytes
/// after the text are read.
[[gnu::always_inline]] inline bool parse_whole(std::string_view text, std::int64_t& whole) {
  const std::size_t size = text.size();
  std::uint64_t high = 0;
  std::uint64_t low = 0;
  const bool digits = size > 8 ? size <= 16 && parse_digits(text.data(), size - 8, high) &&
                                     parse_digits(text.data() + size - 8, 8, low)
                               : size > 0 && parse_digits(text.data(), size, low);
  whole = static_cast<std::int64_t>(high * 100'000'000 + low);
  return digits;
}

constexpr std::string_view ambiguous_comma =
    "may have a decimal or a thousands comma; pass --decimal-comma, or save it without grouping";

}  // namespace

RowParser::RowParser(Layout layout, const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
                     RowCounts& row_counts)
    : _layout(std::move(layout)),
      _skip_bad_rows(options.skip_bad_rows),
      _snapshot(snapshot),
      _rows(rows),
      _row_counts(row_counts),
      _fields(_layout.separator, options.comments),
      _simple_layout(_layout.time.size() == 1 && !_layout.clock.dates && _layout.end.empty() &&
                     !_layout.weight && !_layout.duration && !_layout.event && !_layout.bipartite) {
  std::vector<std::size_t> used{_layout.source, _layout.target, _layout.weight.value_or(0),
                                _layout.duration.value_or(0), _layout.event.value_or(0)};
  used.insert(used.end(), _layout.time.begin(), _layout.time.end());
  used.insert(used.end(), _layout.end.begin(), _layout.end.end());
  _fields_needed = *std::max_element(used.begin(), used.end()) + 1;
  _layout.width = std::max(_layout.width, _fields_needed);
}

/// Appends the two labels of a row, or returns false for a self-contact. Short numeric labels, the usual
/// kind, are handled without a function call.
[[gnu::always_inline]] inline bool RowParser::push_labels(std::string_view source, std::string_view target) {
  const std::uint64_t from = LabelList::pack(source);
  const std::uint64_t to = LabelList::pack(target);
  if (from == 0 || to == 0 || _layout.bipartite) [[unlikely]]
    return push_text_labels(source, from, target, to);
  if (from == to) return false;
  _rows.labels.keys.push_back(from);
  _rows.labels.keys.push_back(to);
  return true;
}

/// Does the work of `push_labels` for labels that cannot be packed, are not UTF-8, or need the prefix of
/// their side in a bipartite network.
bool RowParser::push_text_labels(std::string_view source, std::uint64_t packed_source,
                                 std::string_view target, std::uint64_t packed_target) {
  const bool valid = bytes::is_utf8(source) && bytes::is_utf8(target);
  if (valid && !_layout.bipartite) {
    if (source == target) return false;
    _rows.labels.push(source, packed_source);
    _rows.labels.push(target, packed_target);
    return true;
  }
  _row_counts.recoded_labels += valid ? 0 : 1;
  const std::string first = (_layout.bipartite ? "left:" : "") + bytes::as_utf8(source);
  const std::string other = (_layout.bipartite ? "right:" : "") + bytes::as_utf8(target);
  if (first == other) return false;
  _rows.labels.push(first);
  _rows.labels.push(other);
  return true;
}

/// The fast path parses a row of a whole number and two labels, with no 128-bit arithmetic. For any other row
/// it changes nothing and returns false.
inline bool RowParser::parse_simple_row() {
  if (_fields.size() != _layout.width) return false;
  const std::string_view source = _fields[_layout.source];
  const std::string_view target = _fields[_layout.target];
  std::int64_t time = 0;
  // The size of an empty label wraps around, so one comparison catches both empty and overlong labels.
  if (source.size() - 1 >= max_label_bytes || target.size() - 1 >= max_label_bytes ||
      !parse_whole(_fields[_layout.time[0]], time)) {
    return false;
  }
  if (push_labels(source, target)) {
    _rows.time.push_whole(time);
  } else {
    ++_row_counts.dropped.self_contacts;
  }
  return true;
}

std::size_t RowParser::parse(std::string_view text, std::size_t limit, bool last) {
  const char* position = text.data();
  const char* end = position + text.size();
  const char* stop = position + std::min(limit, text.size());
  while (position < stop && !_failed) {
    _line = _fields.lines();
    const Splitter::Record record = _fields.next(position, end, last);
    if (record == Splitter::Record::row) [[likely]] {
      if (!_simple_layout || !parse_simple_row()) parse_row();
    } else if (record == Splitter::Record::incomplete) {
      if (static_cast<std::size_t>(end - position) >= max_record_bytes) {
        _first_bad_row = {
            _line + 1, fmt::format(": the row is longer than {} MB; close its quote, or check the line ends",
                                   max_record_bytes >> 20U)};
        _failed = true;
      }
      break;
    } else {
      handle_non_row(record);
    }
  }
  return static_cast<std::size_t>(position - text.data());
}

/// Handles a comment, or a record that could not be split.
void RowParser::handle_non_row(Splitter::Record record) {
  if (record != Splitter::Record::comment) {
    _cause = record == Splitter::Record::binary
                 ? ": the row holds a zero byte, so the file is binary or damaged; fetch it again"
                 : fmt::format(": a quote in '{}' is not closed before a separator; close or remove it",
                               printable(bytes::as_utf8(_fields[0])));
    record_bad_row();
    return;
  }
  check_comment();
}

/// A line that starts with # or % may be data all the same. If it starts with a spreadsheet's error value, it
/// is a bad row. If it would read as a contact whose first label is, say, a hashtag, it is counted for a
/// warning.
void RowParser::check_comment() {
  const std::string line = std::string(_fields[0]) + std::string(bytes::text_padding, '\0');
  for (const std::string_view error : {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}) {
    if (!line.starts_with(error) || (line[error.size()] != _layout.separator && line[error.size()] != '\t'))
      continue;
    bad_value(0, error, "is a spreadsheet's error; correct it");
    record_bad_row();
    return;
  }
  if (is_blank(line[1]) || (_layout.source != 0 && _layout.target != 0) || _layout.time.empty()) return;
  Splitter cells(_layout.separator, false);
  const char* position = line.data();
  cells.next(position, line.data() + line.size() - bytes::text_padding, true);
  if (cells.size() != _layout.width) return;
  const std::string_view time = cells[_layout.time[0]];
  _row_counts.comment_rows += parse_decimal(time, 1) || parse_date(time).valid() ? 1 : 0;
}

/// The general path parses the current row, or counts it as dropped, or records it as bad.
void RowParser::parse_row() {
  const std::size_t filled = _fields.filled();
  if (filled == 0) return;
  const auto is_empty = [&](std::size_t field) { return field < _fields.size() && _fields[field].empty(); };
  if (is_empty(_layout.source) || is_empty(_layout.target)) {
    ++_row_counts.dropped.empty_cells;
    return;
  }
  // If the header's last column is in use, an extra field suggests that an unquoted separator has shifted the
  // cells.
  const bool shifted = filled > _layout.width && _fields_needed == _layout.width && !_layout.header.empty();
  if (_fields.size() < _fields_needed || shifted) {
    describe_wrong_width(shifted);
    // A lone Ctrl-Z is no bad row, because DOS marks the end of a file with it.
    if (filled > 1 || _fields[0] != "\x1A") record_bad_row();
    return;
  }
  RowValues values;
  if (!read_values(values)) {
    if (!repeats_header()) record_bad_row();
    return;
  }
  _row_counts.long_rows += filled > _layout.width ? 1 : 0;
  if (values.weight == 0 && _fields[_layout.source] != _fields[_layout.target]) {
    ++_row_counts.dropped.zero_weights;
    return;
  }
  if (values.weight == 0 || !push_labels(_fields[_layout.source], _fields[_layout.target])) {
    ++_row_counts.dropped.self_contacts;
    return;
  }
  push_values(values);
}

/// Sets `_cause` for a row that has too few fields or, if `shifted`, too many.
void RowParser::describe_wrong_width(bool shifted) {
  std::string row;
  for (std::size_t k = 0; k < std::min<std::size_t>(_fields.size(), 12); ++k)
    (row += _fields[k]) += _layout.separator;
  row.pop_back();
  _cause = fmt::format(": '{}' has {} fields, not {}; {}", printable(bytes::as_utf8(row)), _fields.size(),
                       _layout.width,
                       shifted ? "quote the cell that holds a separator" : "complete or remove the row");
}

/// True if dates must be kept in both readings, until the whole input shows whether the day or the month is
/// first.
bool RowParser::date_order_unknown() const {
  return _layout.clock.dates && _layout.time_format.empty() && _layout.order == DateOrder::unknown;
}

void RowParser::push_values(const RowValues& values) {
  const bool undecided = date_order_unknown();
  _rows.time.push(values.start.time);
  if (undecided) _rows.time_month_first.push(values.start.month_first);
  if (!_layout.end.empty() || _layout.duration) {
    _rows.stop.push(values.stop.time);
    if (undecided) _rows.stop_month_first.push(values.stop.month_first);
  }
  if (_layout.weight) _rows.weight.push_back(values.weight);
  if (_layout.event) _rows.event.push_back(values.event);
}

bool RowParser::read_values(RowValues& values) {
  for (const std::size_t field : {_layout.source, _layout.target}) {
    if (_fields[field].size() > max_label_bytes) {
      return bad_value(field, _fields[field], "is a label of over 1 MB; shorten it, or check the quotes");
    }
  }
  values.start.time = Time{_snapshot} * second;
  return (_layout.time.empty() || read_time(_layout.time, values.start)) && read_stop(values) &&
         (!_layout.weight || read_weight(values.weight)) && (!_layout.event || read_event(values.event));
}

/// Reads a date if the layout has dates. Otherwise reads a number, a time of day, or H:MM:SS with any number
/// of hours.
bool RowParser::read_time(const TimeFields& fields, TimeReadings& readings) {
  std::string_view text = _fields[fields[0]];
  if (fields.size() > 1) {
    _joined = text;
    for (std::size_t k = 1; k < fields.size(); ++k) {
      if (_fields[fields[k]].empty()) return bad_value(fields[k], "", "is not a time of day; fill it in");
      (_joined += ' ') += _fields[fields[k]];
    }
    text = _joined;
  }
  if (_layout.clock.dates) return read_date(text, fields[0], readings);
  if (!_layout.decimal_comma && comma_is_ambiguous(text)) return bad_value(fields[0], text, ambiguous_comma);
  std::optional<Time> time = parse_decimal(text, _layout.clock.unit);
  if (!time) time = parse_time_of_day(text);
  if (!time && text.find(':') != std::string_view::npos) time = parse_span(text, second);
  if (!time)
    return bad_value(fields[0], text, "is not a time; correct it, or check --time and --time-format");
  readings.time = *time;
  return true;
}

/// Reads a date, and counts which orders of day and month it allows. `field` is for the message.
bool RowParser::read_date(std::string_view text, std::size_t field, TimeReadings& readings) {
  if (!_layout.time_format.empty()) {
    const std::optional<Time> time = parse_date(text, _layout.time_format);
    readings.time = time.value_or(0);
    return time ||
           bad_value(field, text,
                     fmt::format("is not a date like '{}'; check --time-format", _layout.time_format));
  }
  const Date date = parse_date(text);
  if (!date.valid()) return bad_value(field, text, "is not a date; correct it, or pass --time-format");
  if (!date.month_first) {
    ++_row_counts.only_day_first;
  } else if (!date.day_first) {
    ++_row_counts.only_month_first;
  } else if (date.day_first != date.month_first) {
    ++_row_counts.either_order;
  }
  if (_layout.order == DateOrder::unknown) {
    readings = {date.day_first.value_or(date.month_first.value_or(0)),
                date.month_first.value_or(date.day_first.value_or(0))};
    return true;
  }
  const bool day_first = _layout.order == DateOrder::day_first;
  const std::optional<Time>& time = day_first ? date.day_first : date.month_first;
  readings.time = time.value_or(0);
  return time ||
         bad_value(
             field, text,
             fmt::format("is not a {}-first date, as earlier ones are; correct it, or pass --time-format",
                         day_first ? "day" : "month"));
}

/// Reads the end of an interval from the end or duration column, if there is one.
bool RowParser::read_stop(RowValues& values) {
  if (!_layout.end.empty()) {
    if (!read_time(_layout.end, values.stop)) return false;
    return values.stop.time >= values.start.time ||
           (date_order_unknown() && values.stop.month_first >= values.start.month_first) ||
           bad_value(_layout.end[0], _fields[_layout.end[0]],
                     "is before the start; correct it, or check --end");
  }
  if (!_layout.duration) return true;
  const std::string_view text = _fields[*_layout.duration];
  if (!_layout.decimal_comma && comma_is_ambiguous(text))
    return bad_value(*_layout.duration, text, ambiguous_comma);
  const std::optional<Time> span = parse_span(text, _layout.clock.unit);
  if (!span || *span < 0)
    return bad_value(*_layout.duration, text, "is not a duration of zero or more; correct it");
  values.stop = {values.start.time + *span, values.start.month_first + *span};
  return true;
}

bool RowParser::read_weight(double& weight) {
  const std::size_t field = _layout.weight.value_or(0);
  std::string_view text = _fields[field];
  if (!_layout.decimal_comma && comma_is_ambiguous(text)) return bad_value(field, text, ambiguous_comma);
  if (text.starts_with('+')) text.remove_prefix(1);
  const char mark = text.find(',') == std::string_view::npos ? '.' : ',';
  const char* end = text.data() + text.size();
  const auto parsed = fast_float::from_chars_advanced(
      text.data(), end, weight, fast_float::parse_options(fast_float::chars_format::general, mark));
  if (parsed.ec != std::errc() || parsed.ptr != end || std::isnan(weight)) {
    return bad_value(field, _fields[field], "is not a weight; correct it, or check --weight");
  }
  if (weight < 0)
    return bad_value(field, text, "is a negative weight; correct it, or pass --weight none or --event");
  // A weight such as 1e-999 is parsed as zero, but has a nonzero digit before its exponent.
  const bool underflowed = weight == 0 && text.find_first_of("123456789") < text.find_first_of("eE");
  if (underflowed || (weight != 0 && (weight < min_weight || weight > max_weight))) {
    return bad_value(field, text, "is a weight outside 1e-100 to 1e100; rescale the weights");
  }
  return true;
}

bool RowParser::read_event(std::int8_t& event) {
  const std::size_t field = _layout.event.value_or(0);
  const std::string word = lower_case(_fields[field]);
  if (word == "+1" || word == "1" || word == "+" || word == "up" || word == "add") event = 1;
  if (word == "-1" || word == "-" || word == "down" || word == "remove") event = -1;
  return event != 0 ||
         bad_value(field, _fields[field], "is not an event; use +1 and -1, up and down, or add and remove");
}

/// True if the current row is a copy of the header, as happens where files were joined end to end.
bool RowParser::repeats_header() const {
  const Cells& header = _layout.header;
  const auto repeats = [&](std::size_t field) {
    return field < header.size() && bytes::as_utf8(_fields[field]) == header[field];
  };
  return repeats(_layout.source) && repeats(_layout.target);
}

/// Sets `_cause` for a bad `value` in `field`, and returns false for the caller to return. Only the first bad
/// row is reported, so later ones are not described.
bool RowParser::bad_value(std::size_t field, std::string_view value, std::string_view cause) {
  if (!_first_bad_row)
    _cause = fmt::format(", column {}: '{}' {}", _layout.column_text(field), printable(bytes::as_utf8(value)),
                         cause);
  return false;
}

/// Counts the current record as bad, keeps it if it is the first, and stops unless bad rows are to be
/// skipped.
void RowParser::record_bad_row() {
  ++_row_counts.dropped.bad_rows;
  if (!_first_bad_row)
    _first_bad_row = {_line + 1, _skip_bad_rows ? _cause : _cause + " (--skip-bad-rows drops such rows)"};
  _failed = !_skip_bad_rows;
}

}  // namespace temporank::tables
