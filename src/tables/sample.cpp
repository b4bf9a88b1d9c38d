#include "temporank/tables/sample.hpp"

#include <algorithm>
#include <map>

#include "temporank/base/error.hpp"
#include "temporank/bytes/encoding.hpp"
#include "temporank/bytes/stream.hpp"
#include "temporank/tables/dates.hpp"
#include "temporank/tables/fields.hpp"
#include "temporank/tables/names.hpp"

namespace temporank::tables {
namespace {

constexpr std::size_t most_rows = 2000;
/// Rows that may stand above a header.
constexpr std::size_t most_title_rows = 40;

struct Line {
  Cells cells;
  std::size_t end = 0;     // bytes up to its end
  std::int64_t lines = 0;  // and lines
  std::string comment_above;
};

/// The text as one separator splits it.
struct Table {
  char separator = blanks;
  std::vector<Line> lines;  // no blank ones, no comments
  std::string first_comment;
  std::size_t bytes = 0;
  std::size_t width = 0;  // the commonest
  double regularity = 0;  // the share of lines that wide
};

Table split_table(std::string_view text, bool whole, char separator, bool comments) {
  Table table;
  table.separator = separator;
  Splitter fields(separator, comments);
  std::map<std::size_t, std::size_t> widths;
  std::string comment;
  const char* end = text.data() + text.size();
  for (const char* at = text.data(); at < end && table.lines.size() < most_rows;) {
    const Splitter::Record record = fields.next(at, end, whole);
    if (record == Splitter::Record::incomplete) break;
    table.bytes = static_cast<std::size_t>(at - text.data());
    if (record == Splitter::Record::comment) {
      if (fields[0].find_first_not_of("#%-= \t") != std::string_view::npos)
        comment = bytes::as_utf8(fields[0]);
      if (table.first_comment.empty() && table.lines.empty()) table.first_comment = comment;
    } else if (fields.filled() > 0) {
      Line line{{}, table.bytes, fields.lines(), std::exchange(comment, {})};
      for (std::size_t k = 0; k < fields.size(); ++k) line.cells.push_back(bytes::as_utf8(fields[k]));
      ++widths[fields.size()];
      table.lines.push_back(std::move(line));
    }
  }
  for (const auto& [width, count] : widths) {
    const double share = static_cast<double>(count) / static_cast<double>(table.lines.size());
    if (share >= table.regularity) std::tie(table.width, table.regularity) = std::pair(width, share);
  }
  return table;
}

bool is_value(CellKind kind) {
  return kind != CellKind::text && kind != CellKind::empty;
}

template <class Test>
bool all_cells(const Table& table, std::size_t field, Test test) {
  const auto body = table.lines.begin() + static_cast<std::ptrdiff_t>(table.lines.size() / 2);
  return std::all_of(body, table.lines.end(),
                     [&](const Line& line) { return field >= line.cells.size() || test(line.cells[field]); });
}

/// True if `delimited` is really `spaced`: "1 2<tab>1<tab>9", columns lined up by tabs, or "0,5 a b 1,5".
bool blanks_explain(const Table& delimited, const Table& spaced) {
  if (delimited.separator == '\t') {
    const auto numbers = [](const std::string& cell) {
      return cell.find(' ') != std::string::npos &&
             cell.find_first_not_of("0123456789 ") == std::string::npos;
    };
    for (std::size_t field = 0; field < delimited.width; ++field) {
      if (all_cells(delimited, field, numbers) && spaced.regularity > 0.9) return true;
    }
    const bool ragged = delimited.regularity < 1 && spaced.regularity == 1;
    return ragged && spaced.width <= delimited.width;
  }
  if (delimited.separator != ',') return false;
  for (std::size_t field = 0; field < spaced.width; ++field) {
    if (!all_cells(spaced, field, [](const std::string& cell) {
          return cell.find(',') == std::string::npos || (cell.back() != ',' && parse_decimal(cell, 1));
        })) {
      return false;
    }
  }
  return true;
}

Table choose_table(std::string_view text, bool whole, const ReadOptions& options,
                   std::optional<char> preferred) {
  if (options.separator) return split_table(text, whole, *options.separator, options.comments);
  const std::size_t needed = options.snapshot_files ? 2 : 3;
  const auto serves = [&](const Table& table, double share) {
    const std::size_t body = std::min(table.lines.size() / 2, most_title_rows);
    const auto wide =
        std::count_if(table.lines.begin() + static_cast<std::ptrdiff_t>(body), table.lines.end(),
                      [&](const Line& line) { return line.cells.size() >= needed; });
    return wide > 0 && static_cast<double>(wide) >= share * static_cast<double>(table.lines.size() - body);
  };
  if (preferred && *preferred != blanks) {
    Table table = split_table(text, whole, *preferred, options.comments);
    if (serves(table, 0.9)) return table;
  }
  Table spaced = split_table(text, whole, blanks, options.comments);
  Table widest = spaced;
  for (const double share : {0.9, 0.3}) {
    for (const char separator : {'\t', ';', '|', ','}) {
      if (text.find(separator) == std::string_view::npos) continue;
      Table table = split_table(text, whole, separator, options.comments);
      if (serves(table, share) && !(serves(spaced, share) && blanks_explain(table, spaced))) return table;
      if (table.width > widest.width) widest = std::move(table);
    }
    if (serves(spaced, share)) return spaced;
  }
  return widest;
}

/// How many of `cells` are names that the user gave, or usual ones for a time or a node.
int known_names(const Cells& cells, const ReadOptions& options) {
  return static_cast<int>(std::count_if(cells.begin(), cells.end(), [&](const std::string& cell) {
    for (const std::string* name : {&options.time, &options.source, &options.target}) {
      if (same_name(*name, cell) && !parse_decimal(cell, 1)) return true;
    }
    const Role role = meaning_of(cell).role;
    return role == Role::time || role == Role::source || role == Role::target;
  }));
}

class HeaderFinder {
 public:
  HeaderFinder(const Table& table, const ReadOptions& options) : _table(table), _options(options) {
    const std::size_t body = std::min(table.lines.size() / 2, most_title_rows);
    for (std::size_t field = 0; field < table.width; ++field) {
      std::size_t values = 0;
      std::size_t filled = 0;
      for (std::size_t k = body; k < std::min(table.lines.size(), body + 100); ++k) {
        const CellKind kind = kind_at(table.lines[k].cells, field);
        values += is_value(kind) ? 1 : 0;
        filled += kind != CellKind::empty ? 1 : 0;
      }
      _holds_values.push_back(values > 0 && 2 * values >= filled);
    }
  }

  /// The index of the first data line, and whether the line before it is a header.
  std::pair<std::size_t, bool> find() const {
    const auto& lines = _table.lines;
    if (_options.header == false) return {0, false};
    const std::size_t reach = std::min(lines.size(), most_title_rows + 1);
    for (std::size_t k = 0; k < reach && !is_full_data(lines[k].cells); ++k) {
      if (names_columns(k)) return {k + 1, true};
    }
    if (_options.header == true || numbers_columns(lines[0].cells)) return {1, true};
    std::size_t first = 0;
    while (first < reach && !may_be_data(first)) ++first;
    if (first == reach) return {0, false};
    return {first, first > 0 && is_wide(lines[first - 1].cells) && looks_like_names(lines[first - 1].cells)};
  }

 private:
  CellKind kind_at(const Cells& cells, std::size_t field) const {
    return field < cells.size() ? kind_of(cells[field], _options) : CellKind::empty;
  }
  std::size_t values_in(const Cells& cells) const {
    std::size_t count = 0;
    for (std::size_t field = 0; field < _table.width; ++field) {
      count += _holds_values[field] && is_value(kind_at(cells, field)) ? 1 : 0;
    }
    return count;
  }
  bool all_text() const { return std::count(_holds_values.begin(), _holds_values.end(), true) == 0; }
  bool is_wide(const Cells& cells) const {
    const auto filled =
        std::count_if(cells.begin(), cells.end(), [](const auto& cell) { return !cell.empty(); });
    return filled >= (_options.snapshot_files ? 2 : 3);
  }
  bool is_full_data(const Cells& cells) const {
    const auto expected =
        static_cast<std::size_t>(std::count(_holds_values.begin(), _holds_values.end(), true));
    return is_wide(cells) && cells.size() == _table.width && expected > 0 && values_in(cells) == expected;
  }
  bool looks_like_names(const Cells& cells) const {
    return (cells.size() <= _table.width || _table.separator != blanks) && values_in(cells) == 0;
  }
  /// True if a cell of line k turns up again below, as a label would.
  bool recurs(std::size_t k) const {
    const Cells& cells = _table.lines[k].cells;
    return std::any_of(
        _table.lines.begin() + static_cast<std::ptrdiff_t>(k) + 1, _table.lines.end(), [&](const Line& line) {
          return line.cells != cells && std::any_of(cells.begin(), cells.end(), [&](const auto& cell) {
                   return !cell.empty() && std::count(line.cells.begin(), line.cells.end(), cell) > 0;
                 });
        });
  }
  bool names_columns(std::size_t k) const {
    const Cells& cells = _table.lines[k].cells;
    if (!is_wide(cells) || values_in(cells) > 0 || known_names(cells, _options) < 2) return false;
    if (all_text() && _options.snapshot_files)
      return k == 0 && cells[0].size() + cells[1].size() > 2 && !recurs(k);
    // A title such as "Calls from 1 to 5 March" has such words too, but a header stands right above the data.
    const bool above_names = k + 1 < _table.lines.size() && names_columns(k + 1);
    return !above_names && (_table.separator != blanks || cells.size() <= _table.width);
  }
  /// pandas names unnamed columns 0, 1, 2.
  bool numbers_columns(const Cells& cells) const {
    const std::size_t index = cells[0].empty() ? 1 : 0;
    for (std::size_t k = index; k < cells.size(); ++k) {
      if (cells[k] != std::to_string(k - index)) return false;
    }
    return is_wide(cells) && _table.lines.size() > 1 &&
           (index == 1 || std::count(_holds_values.begin(), _holds_values.end(), false) > 0);
  }
  /// A faulty first row must be refused like any other, so only what cannot be data is passed over.
  bool may_be_data(std::size_t k) const {
    const Cells& cells = _table.lines[k].cells;
    if (values_in(cells) > 0 && (_table.separator != blanks || cells.size() <= _table.width)) return true;
    if (all_text()) return is_wide(cells) && (_table.separator != blanks || cells.size() <= _table.width);
    if (cells.size() > _table.width)
      return is_full_data(Cells(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(_table.width)));
    return known_names(cells, _options) == 0 && recurs(k);
  }

  const Table& _table;
  const ReadOptions& _options;
  std::vector<bool> _holds_values;
};

/// Netzschleuder and SNAP name the columns in the comment above the data.
Cells header_in(const std::string& comment, const Table& table, const ReadOptions& options) {
  const std::size_t start = comment.find_first_not_of("#% \t");
  if (start == std::string::npos) return {};
  const std::string padded = comment.substr(start) + std::string(bytes::text_padding, '\0');
  for (const char separator : {table.separator, ',', '\t', blanks}) {
    const Table names =
        split_table({padded.data(), padded.size() - bytes::text_padding}, true, separator, false);
    if (names.width == table.width && known_names(names.lines[0].cells, options) >= 2)
      return names.lines[0].cells;
  }
  return {};
}

}  // namespace

CellKind kind_of(std::string_view cell, const ReadOptions& options) {
  if (cell.empty()) return CellKind::empty;
  if (!options.time_format.empty() && parse_date(cell, options.time_format)) return CellKind::date;
  if (cell.find_first_not_of("0123456789", cell[0] == '-' || cell[0] == '+' ? 1 : 0) ==
      std::string_view::npos) {
    return is_digit(cell.back()) ? CellKind::integer : CellKind::text;
  }
  if (parse_decimal(cell, 1)) return CellKind::real;
  if (parse_date(cell).valid()) return CellKind::date;
  return parse_time_of_day(cell) ? CellKind::time_of_day : CellKind::text;
}

Sample take_sample(std::string_view text, bool whole, const ReadOptions& options,
                   std::optional<char> separator) {
  if (const std::string format = bytes::foreign_format(text); !format.empty()) {
    reject("this is {}, not a text table; export the contacts as CSV", format);
  }
  Table table = choose_table(text, whole, options, separator);
  if (table.lines.empty() && !whole) {
    reject("no row ends in its first {} MB: a line is too long, or a quote is never closed",
           text.size() >> 20U);
  }
  Sample sample;
  sample.separator = table.separator;
  sample.first_comment = table.first_comment;
  if (table.lines.empty()) return sample;

  const auto [first, has_header] = HeaderFinder(table, options).find();
  sample.title_rows = static_cast<std::int64_t>(first) - (has_header ? 1 : 0);
  if (first > 0) {
    sample.data_offset = table.lines[first - 1].end;
    sample.data_line = table.lines[first - 1].lines;
  }
  sample.width = table.width;
  if (has_header) {
    sample.header = table.lines[first - 1].cells;
  } else if (options.header != false) {
    sample.header = header_in(table.lines[first].comment_above, table, options);
  }
  std::map<std::size_t, std::size_t> widths;
  for (std::size_t k = first; k < table.lines.size(); ++k) {
    const std::size_t width = table.lines[k].cells.size();
    if (++widths[width] > widths[sample.width]) sample.width = width;
    sample.rows.push_back(std::move(table.lines[k].cells));
  }
  sample.row_bytes = static_cast<double>(table.bytes) / static_cast<double>(table.lines.size());
  return sample;
}

}  // namespace temporank::tables
