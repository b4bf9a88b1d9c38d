// The loop over the records, and the handling of those that are not usual rows.
#include "temporank/input/text/row_parser.hpp"

#include <iterator>
#include <sstream>

#include <fmt/format.h>

#include <algorithm>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/detect/names.hpp"

namespace temporank::input {

RowParser::RowParser(Layout layout, const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
                     RowCounts& row_counts)
    : _converter(std::move(layout), options, snapshot, rows, row_counts),
      _layout(_converter.layout()),
      _skip_bad_rows(options.skip_bad_rows),
      _doubts_quotes(!options.quotes),
      _row_counts(row_counts),
      _fields(_layout.separator, options.comments,
              options.quotes.value_or(_layout.separator != hive_separator)),
      _fields_needed(_converter.fields().empty() ? 0 : _converter.fields().back() + 1),
      _width(std::max(_layout.width, _fields_needed)) {
  if (PlainRowParser::applies_to(_converter)) _plain.emplace(_converter, _width, _fields.quote(), row_counts);
}

/// A try that yields few rows costs more than it saves, so each such try doubles the pause before the next.
void RowParser::parse_plain_rows(const char*& position, const char* stop, const char* end) {
  const std::int64_t lines = _plain ? _plain->parse(position, stop, end) : 0;
  _fields.add_lines(lines);
  _plain_pause = lines >= 32 ? 1 : std::min<std::int64_t>(2 * _plain_pause, 4096);
  _next_plain_try = _fields.lines() + _plain_pause;
}

/// Converts the current record, which must have all fields that are needed.
[[gnu::always_inline]] inline void RowParser::convert_row() {
  for (const std::size_t field : _converter.fields()) _converter.set_cell(field, _fields[field]);
  if (_layout.separator == hive_separator) [[unlikely]] {
    for (const std::size_t field : _converter.fields()) {
      if (_fields[field] == "\\N") _converter.set_cell(field, _fields[field].substr(2));
    }
  }
  if (!_converter.convert() && !repeats_header()) [[unlikely]]
    record_bad_row(_converter.cause());
}

std::size_t RowParser::parse(std::string_view text, std::size_t limit, bool last) {
  const char* position = text.data();
  const char* end = position + text.size();
  const char* stop = position + std::min(limit, text.size());
  while (position < stop && !_failed) {
    if (_fields.lines() >= _next_plain_try) {
      parse_plain_rows(position, stop, end);
      continue;
    }
    _line = _fields.lines();
    const Splitter::Record record = _fields.next(position, end, last);
    if (record == Splitter::Record::row) [[likely]] {
      if (_fields.size() == _width && _fields.lines() == _line + 1 && !_fields[0].empty()) [[likely]] {
        convert_row();
      } else {
        parse_unusual_row();
      }
    } else if (record == Splitter::Record::incomplete) {
      if (static_cast<std::size_t>(end - position) >= max_record_bytes) {
        _first_bad_row = {
            _line + 1,
            fmt::format(": the row is longer than {} MB; close its quote or pass {}, or check the line ends",
                        max_record_bytes >> 20U, flag("quotes", false))};
        _failed = true;
      }
      break;
    } else {
      handle_non_row(record);
    }
  }
  return static_cast<std::size_t>(position - text.data());
}

/// Handles a row that is blank, has another width than most, or takes several lines.
void RowParser::parse_unusual_row() {
  const std::size_t filled = _fields.filled();
  if (filled == 0) return;
  if (_fields.lines() > _line + 1 && _doubts_quotes) check_quoted_lines();
  // If the header's last column is in use, an extra field suggests that an unquoted separator has shifted the
  // cells.
  const bool shifted = filled > _width && _fields_needed == _width && !_layout.header.empty();
  if (_fields.size() >= _fields_needed && !shifted) {
    _row_counts.long_rows += filled > _width ? 1 : 0;
    convert_row();
    return;
  }
  // A file may mix kinds of record that differ in width, so the filters come first if the row has their
  // cells.
  const auto is_there = [&](const Condition& condition) {
    return condition.fields.back() < _fields.size() || condition.fields.back() >= _layout.first_path_field;
  };
  for (const std::size_t field : _converter.fields())
    _converter.set_cell(field, field < _fields.size() ? _fields[field] : "");
  if (!shifted && std::ranges::all_of(_layout.conditions, is_there) && _converter.passes_filters() == false)
    return;
  const auto is_empty = [&](std::size_t field) {
    return field < std::min(_fields.size(), _layout.first_path_field) && _fields[field].empty();
  };
  if (is_empty(_layout.source) || is_empty(_layout.target)) {
    ++_row_counts.dropped.empty_cells;
  } else if (filled > 1 || _fields[0] != "\x1A") {  // DOS marks the end of a file with a lone Ctrl-Z.
    record_wrong_width(shifted);
  }
}

/// Whether `line`, taken without quotes or comments, has the fields of a contact, with a time where that
/// belongs.
bool RowParser::reads_as_contact(std::string_view line) const {
  const std::string padded = std::string(line) + std::string(text_padding, '\0');
  Splitter cells(_layout.separator, false, false);
  const char* position = padded.data();
  cells.next(position, padded.data() + line.size(), true);
  if (cells.size() < std::max<std::size_t>(_fields_needed, 2) || cells.size() > _width) return false;
  const auto in_file =
      std::ranges::find_if(_layout.time, [&](std::size_t field) { return field < _layout.first_path_field; });
  if (in_file == _layout.time.end())
    return cells.size() == _width && _layout.separator != blanks &&
           meaning_of(cells[_fields_needed - 1]).role == Role::none;
  const std::string_view time = cells[*in_file];
  return parse_decimal(time, 1) || parse_date(time).valid() || parse_time_of_day(time) ||
         (!_layout.time_format.empty() && parse_date(time, _layout.time_format));
}

/// In a file that does not quote, a cell that starts with a quote swallows all rows up to the next quote.
/// That cannot be told from a note which quotes such rows, so it is counted for a warning.
void RowParser::check_quoted_lines() {
  for (std::size_t field = 0; field < _fields.size(); ++field) {
    const std::string_view cell = _fields[field];
    const std::size_t line_end = cell.find_first_of("\r\n");
    const std::size_t begin = std::min(cell.find_first_not_of("\r\n", line_end), cell.size());
    // If the quote closes in the next line, that line goes on in the later cells of this record.
    std::string line(cell.substr(begin, cell.find_first_of("\r\n", begin) - begin));
    const bool closes_here = !line.empty() && begin + line.size() == cell.size();
    for (std::size_t later = field + 1; later < _fields.size() && closes_here; ++later)
      (line += _layout.separator) += _fields[later];
    if (!reads_as_contact(line)) continue;
    ++_row_counts.quoted_rows;
    return;
  }
}

/// Handles a comment, or a record that could not be split.
void RowParser::handle_non_row(Splitter::Record record) {
  if (record == Splitter::Record::comment) {
    check_comment();
  } else if (record == Splitter::Record::binary) {
    record_bad_row(": the row holds a zero byte, so the file is binary or damaged; fetch it again");
  } else {
    record_bad_row(
        fmt::format(": a quote in '{}' is not closed before a separator; close it, or if a quote is an "
                    "ordinary character here, pass {}",
                    printable(as_utf8(_fields[0])), flag("quotes", false)));
  }
}

/// A line that starts with # or % may be data all the same. If it starts with a spreadsheet's error value, it
/// is a bad row. If it would read as a contact whose first cell is, say, a hashtag, it is counted for a
/// warning.
void RowParser::check_comment() {
  const std::string_view line = _fields[0];
  for (const std::string_view error : {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}) {
    if (!line.starts_with(error) || line.size() == error.size() ||
        (line[error.size()] != _layout.separator && line[error.size()] != '\t'))
      continue;
    _converter.bad_value(0, error, "is a spreadsheet's error; correct it");
    record_bad_row(_converter.cause());
    return;
  }
  const bool may_be_cell = line.size() > 1 && (!is_blank(line[1]) || line[1] == _layout.separator) &&
                           !(line[1] == ' ' && _layout.separator == blanks);
  _row_counts.comment_rows += may_be_cell && reads_as_contact(line) ? 1 : 0;
}

/// Records a row that has too few fields or, if `shifted`, too many.
void RowParser::record_wrong_width(bool shifted) {
  std::string row;
  for (std::size_t k = 0; k < std::min<std::size_t>(_fields.size(), 12); ++k)
    (row += _fields[k]) += _layout.separator;
  row.pop_back();
  std::istringstream words(row);
  std::string remedy = shifted ? "quote the cell that holds a separator" : "complete or remove the row";
  if (_layout.separator == '\t' &&
      std::distance(std::istream_iterator<std::string>(words), {}) == static_cast<std::ptrdiff_t>(_width))
    remedy = "if spaces separate the fields as tabs do, pass " + option("separator", "blank");
  record_bad_row(fmt::format(": '{}' has {} fields, not {}; {}", printable(as_utf8(row)), _fields.size(),
                             _width, remedy));
}

/// True if the current row is a copy of the header, as happens where files were joined end to end.
bool RowParser::repeats_header() const {
  const Cells& header = _layout.header;
  const auto repeats = [&](std::size_t field) {
    return field >= _layout.first_path_field ||
           (field < header.size() && as_utf8(_fields[field]) == header[field]);
  };
  return !header.empty() && repeats(_layout.source) && repeats(_layout.target);
}

/// Counts the current record as bad, keeps it if it is the first, and stops unless bad rows are to be
/// skipped.
void RowParser::record_bad_row(const std::string& cause) {
  ++_row_counts.dropped.bad_rows;
  if (!_first_bad_row) _first_bad_row = {_line + 1, _skip_bad_rows ? cause : with_last_resort(cause)};
  _failed = !_skip_bad_rows;
}

}  // namespace temporank::input
