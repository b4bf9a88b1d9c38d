// The separator is detected by splitting the start of the text with each candidate, and the header by
// comparing the first rows with the later ones. The sample is put together from those two.
#include "temporank/input/detect/sample.hpp"

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/base/time.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/detect/names.hpp"

namespace temporank::input {
namespace {

/// At most this many title rows may stand above a header.
constexpr std::size_t max_title_rows = 40;

/// The first rows of a text as one separator splits them, including any titles and header.
struct SplitText {
  struct Row {
    Cells cells;
    std::size_t end_offset = 0;  // bytes from the start of the text to the end of this row
    std::int64_t end_line = 0;   // lines in those bytes
    std::string comment_above;   // the last comment between the previous row and this one
  };

  char separator = blanks;
  std::vector<Row> rows;      // without blank rows and comments
  std::string first_comment;  // the first comment above all rows
  std::size_t bytes = 0;      // the length of the text that was split
  std::size_t width = 0;      // the commonest number of fields
  double regularity = 0;      // the share of rows that have that many

  /// The index of a row that should be past any titles and header: the middle one, in a short table.
  std::size_t body_start() const { return std::min(rows.size() / 2, max_title_rows); }
};

/// True if `test` holds for every cell of `field` in the second half of the rows, which has no titles or
/// header.
template <class Test>
bool all_cells(const SplitText& table, std::size_t field, Test test) {
  const auto body = table.rows.begin() + static_cast<std::ptrdiff_t>(table.rows.size() / 2);
  return std::all_of(body, table.rows.end(), [&](const SplitText::Row& row) {
    return field >= row.cells.size() || test(row.cells[field]);
  });
}

/// True if a text that splits into enough fields both ways is really separated by blanks. `delimited` is the
/// text as split by another separator, and `spaced` as split by blanks.
bool is_blank_separated(const SplitText& delimited, const SplitText& spaced) {
  if (delimited.separator == '\t') {
    // Spaces and tabs may be mixed, as in "1 2<tab>1<tab>9". A column then holds several numbers in each
    // cell.
    const auto numbers = [](const std::string& cell) {
      return cell.find(' ') != std::string::npos &&
             cell.find_first_not_of("0123456789 ") == std::string::npos;
    };
    for (std::size_t field = 0; field < delimited.width; ++field) {
      if (all_cells(delimited, field, numbers) && spaced.regularity > 0.9) return true;
    }
    // Columns may be lined up with varying numbers of tabs. Only blanks then give all rows the same width.
    const bool ragged = delimited.regularity < 1 && spaced.regularity == 1;
    return ragged && spaced.width <= delimited.width;
  }
  if (delimited.separator != ',') return false;
  // Commas do not separate if all of them are decimal commas, as in "0,5 a b 1,5".
  for (std::size_t field = 0; field < spaced.width; ++field) {
    if (!all_cells(spaced, field, [](const std::string& cell) {
          return cell.find(',') == std::string::npos || (cell.back() != ',' && parse_decimal(cell, 1));
        })) {
      return false;
    }
  }
  return true;
}

/// True if at least `share` of the rows in the body of `table` have enough fields for a contact.
bool has_enough_fields(const SplitText& table, const ReadOptions& options, double share) {
  const std::size_t body = table.body_start();
  const auto wide =
      std::count_if(table.rows.begin() + static_cast<std::ptrdiff_t>(body), table.rows.end(),
                    [&](const SplitText::Row& row) { return row.cells.size() >= min_fields(options); });
  return wide > 0 && static_cast<double>(wide) >= share * static_cast<double>(table.rows.size() - body);
}

/// Splits the first rows of `text`, which must be followed by `text_padding` readable bytes. `whole`
/// says that no more text follows, and `options` whether there are comments and quotes.
SplitText split_text(std::string_view text, bool whole, char separator, const ReadOptions& options) {
  SplitText table;
  table.separator = separator;
  Splitter fields(separator, options.comments, options.quotes.value_or(separator != hive_separator));
  std::map<std::size_t, std::size_t> widths;
  std::string comment;
  const char* end = text.data() + text.size();
  for (const char* at = text.data(); at < end && table.rows.size() < max_sample_rows;) {
    const Splitter::Record record = fields.next(at, end, whole);
    if (record == Splitter::Record::incomplete) break;
    table.bytes = static_cast<std::size_t>(at - text.data());
    if (record == Splitter::Record::comment) {
      // A comment that is only a rule, such as "# -----", is ignored.
      if (fields[0].find_first_not_of("#%-= \t") != std::string_view::npos) comment = as_utf8(fields[0]);
      if (table.first_comment.empty() && table.rows.empty()) table.first_comment = comment;
    } else if (fields.filled() > 0) {
      SplitText::Row row{{}, table.bytes, fields.lines(), std::exchange(comment, {})};
      for (std::size_t k = 0; k < fields.size(); ++k)
        row.cells.push_back(separator == hive_separator && fields[k] == "\\N" ? "" : as_utf8(fields[k]));
      ++widths[fields.size()];
      table.rows.push_back(std::move(row));
    }
  }
  for (const auto& [width, count] : widths) {
    const double share = static_cast<double>(count) / static_cast<double>(table.rows.size());
    if (share >= table.regularity) std::tie(table.width, table.regularity) = std::pair(width, share);
  }
  return table;
}

/// Splits `text` by the separator that the options name, or else by the one that is detected.
///
/// The candidates are control-A, tab, semicolon, bar, comma and blanks, in that order, after `preferred`
/// unless that is `blanks`. The first is taken that gives enough fields for a contact in 90% of the rows, or
/// failing that in 30%, or failing that the one that gives most. Tabs and commas also occur in text that is
/// separated by blanks, so they are tested further.
SplitText split_by_best_separator(std::string_view text, bool whole, const ReadOptions& options,
                                  std::optional<char> preferred) {
  if (options.separator) return split_text(text, whole, *options.separator, options);
  const auto suffices = [&](const SplitText& table, double share) {
    return has_enough_fields(table, options, share);
  };
  if (preferred && *preferred != blanks) {
    SplitText table = split_text(text, whole, *preferred, options);
    if (suffices(table, 0.9)) return table;
  }
  SplitText spaced = split_text(text, whole, blanks, options);
  SplitText widest = spaced;
  for (const double share : {0.9, 0.3}) {
    for (const char separator : {hive_separator, '\t', ';', '|', ','}) {
      if (text.find(separator) == std::string_view::npos) continue;
      SplitText table = split_text(text, whole, separator, options);
      if (suffices(table, share) && !(suffices(spaced, share) && is_blank_separated(table, spaced)))
        return table;
      if (table.width > widest.width) widest = std::move(table);
    }
    if (suffices(spaced, share)) return spaced;
  }
  return widest;
}

/// True for a number, a date or a time of day.
bool is_value(CellKind kind) {
  return kind != CellKind::text && kind != CellKind::empty;
}

/// Counts the `cells` that name a time or node column, either as the user did in an option or in a usual way.
int count_known_names(const Cells& cells, const ReadOptions& options) {
  return static_cast<int>(std::count_if(cells.begin(), cells.end(), [&](const std::string& cell) {
    for (const std::string* name : {&options.time, &options.source, &options.target}) {
      if (same_name(*name, cell) && !parse_decimal(cell, 1)) return true;
    }
    const Role role = meaning_of(cell).role;
    return role == Role::time || role == Role::source || role == Role::target;
  }));
}

struct DataStart {
  std::size_t row = 0;      // the index of the first data row
  bool has_header = false;  // whether the row before it is a header
};

/// Finds the header of a table, and the row at which its data starts, unless --header or --no-header says so.
///
/// Titles may stand above the header, and either may be missing. The body of the table shows which columns
/// hold values, meaning numbers, dates or times of day. A header has no values in those columns, and usually
/// has names that names.hpp knows. A row that may be data is not skipped as a title, so that a faulty first
/// row is refused like any other.
class HeaderFinder {
 public:
  /// `table` must have rows. A column holds values if at least half of its filled cells do, among up to 100
  /// rows of the body.
  HeaderFinder(const SplitText& table, const ReadOptions& options) : _table(table), _options(options) {
    const std::size_t body = table.body_start();
    for (std::size_t field = 0; field < table.width; ++field) {
      std::size_t values = 0;
      std::size_t filled = 0;
      for (std::size_t k = body; k < std::min(table.rows.size(), body + 100); ++k) {
        const CellKind kind = kind_at(table.rows[k].cells, field);
        values += is_value(kind) ? 1 : 0;
        filled += kind != CellKind::empty ? 1 : 0;
      }
      _holds_values.push_back(values > 0 && 2 * values >= filled);
    }
  }

  DataStart find() const {
    const auto& rows = _table.rows;
    if (_options.header == false) return {0, false};
    // The best evidence is a row of known names above the first complete data row.
    const std::size_t limit = std::min(rows.size(), max_title_rows + 1);
    for (std::size_t k = 0; k < limit && !is_complete_data(rows[k].cells); ++k) {
      if (is_known_header(k)) return {k + 1, true};
    }
    if (_options.header == true || is_numbered_header(rows[0].cells)) return {1, true};
    // Otherwise the data starts at the first row that may be data, and the row above may have unknown names.
    std::size_t first = 0;
    while (first < limit && !may_be_data(first)) ++first;
    if (first == limit) return {0, false};
    return {first, first > 0 && is_wide(rows[first - 1].cells) && looks_like_names(rows[first - 1].cells)};
  }

 private:
  CellKind kind_at(const Cells& cells, std::size_t field) const {
    return field < cells.size() ? kind_of(cells[field], _options) : CellKind::empty;
  }

  /// Counts the values that `cells` has in the columns that hold values.
  std::size_t count_values(const Cells& cells) const {
    std::size_t count = 0;
    for (std::size_t field = 0; field < _table.width; ++field) {
      count += _holds_values[field] && is_value(kind_at(cells, field)) ? 1 : 0;
    }
    return count;
  }

  /// True if no column holds values, as in a snapshot file whose labels are words.
  bool all_text() const { return std::count(_holds_values.begin(), _holds_values.end(), true) == 0; }

  /// True if enough cells are filled for a contact.
  bool is_wide(const Cells& cells) const {
    const auto filled =
        std::count_if(cells.begin(), cells.end(), [](const auto& cell) { return !cell.empty(); });
    return static_cast<std::size_t>(filled) >= min_fields(_options);
  }

  /// True if blanks split a row into more cells than the table has columns, as they do with a sentence.
  bool looks_like_prose(const Cells& cells) const {
    return _table.separator == blanks && cells.size() > _table.width;
  }

  /// True if a row has the usual width, and a value in every column that holds values, of which there are
  /// some.
  bool is_complete_data(const Cells& cells) const {
    const auto expected =
        static_cast<std::size_t>(std::count(_holds_values.begin(), _holds_values.end(), true));
    return is_wide(cells) && cells.size() == _table.width && expected > 0 && count_values(cells) == expected;
  }

  bool looks_like_names(const Cells& cells) const {
    return !looks_like_prose(cells) && count_values(cells) == 0;
  }

  /// True if a cell of row `k` occurs again below, as a label would. Copies of the whole row do not count.
  bool recurs(std::size_t k) const {
    const Cells& cells = _table.rows[k].cells;
    return std::any_of(
        _table.rows.begin() + static_cast<std::ptrdiff_t>(k) + 1, _table.rows.end(),
        [&](const SplitText::Row& row) {
          return row.cells != cells && std::any_of(cells.begin(), cells.end(), [&](const auto& cell) {
                   return !cell.empty() && std::count(row.cells.begin(), row.cells.end(), cell) > 0;
                 });
        });
  }

  /// True if row `k` is a header with at least two known names.
  bool is_known_header(std::size_t k) const {
    const Cells& cells = _table.rows[k].cells;
    if (!is_wide(cells) || count_values(cells) > 0 || count_known_names(cells, _options) < 2) return false;
    // Here a data row has no values either, and its labels may happen to be known names. So a header must be
    // the first row, must not be single letters such as "u v", and must not recur.
    if (all_text() && min_fields(_options) < 3)
      return k == 0 && cells[0].size() + cells[1].size() > 2 && !recurs(k);
    // A title such as "Calls from 1 to 5 March" has such words too, but a header stands right above the data.
    const bool above_names = k + 1 < _table.rows.size() && is_known_header(k + 1);
    return !above_names && !looks_like_prose(cells);
  }

  /// True for the header 0, 1, 2, ... that pandas writes for unnamed columns. As that could be data too, it
  /// must start with the empty name of an index column, or stand above a column that holds no values.
  bool is_numbered_header(const Cells& cells) const {
    const std::size_t index = cells[0].empty() ? 1 : 0;
    for (std::size_t k = index; k < cells.size(); ++k) {
      if (cells[k] != std::to_string(k - index)) return false;
    }
    return is_wide(cells) && _table.rows.size() > 1 &&
           (index == 1 || std::count(_holds_values.begin(), _holds_values.end(), false) > 0);
  }

  /// True unless row `k` cannot be data. A faulty first row must be refused like any other, not skipped as a
  /// title, so one value or one recurring label is enough.
  bool may_be_data(std::size_t k) const {
    const Cells& cells = _table.rows[k].cells;
    if (count_values(cells) > 0 && !looks_like_prose(cells)) return true;
    if (all_text()) return is_wide(cells) && !looks_like_prose(cells);
    if (cells.size() > _table.width)
      return is_complete_data(
          Cells(cells.begin(), cells.begin() + static_cast<std::ptrdiff_t>(_table.width)));
    return count_known_names(cells, _options) == 0 && recurs(k);
  }

  const SplitText& _table;
  const ReadOptions& _options;
  std::vector<bool> _holds_values;  // one for each column
};

/// Whether each cell names a type of data, such as int64 or varchar(20).
bool is_row_of_types(const Cells& cells) {
  constexpr std::array<std::string_view, 29> types{
      "int",     "integer",   "uint",    "bigint",    "smallint", "long",   "float", "double",
      "real",    "decimal",   "numeric", "number",    "str",      "string", "text",  "char",
      "varchar", "character", "utf",     "object",    "category", "factor", "bool",  "boolean",
      "date",    "datetime",  "time",    "timestamp", "timedelta"};
  return cells.size() > 2 && std::ranges::all_of(cells, [&](const std::string& cell) {
           const std::string word = lower_case(cell);
           return std::ranges::count(types, word.substr(0, word.find_first_of("0123456789([ "))) > 0;
         });
}

/// Some exports have a second header row, with the types of the columns. It is joined to the row above.
void pass_over_types(SplitText& table) {
  std::vector<SplitText::Row>& rows = table.rows;
  for (std::size_t k = 1; k < std::min(rows.size(), max_title_rows); ++k) {
    if (!is_row_of_types(rows[k].cells) || rows[k - 1].cells.size() != rows[k].cells.size()) continue;
    if (std::ranges::any_of(rows[k - 1].cells,
                            [](const std::string& cell) { return is_value(kind_of(cell, {})); }))
      return;
    std::tie(rows[k - 1].end_offset, rows[k - 1].end_line) = std::tie(rows[k].end_offset, rows[k].end_line);
    rows.erase(rows.begin() + static_cast<std::ptrdiff_t>(k));
    return;
  }
}

/// Netzschleuder and SNAP name the columns in the comment above the data. Returns the names in `comment` if
/// there is one for each column of `table` and at least two are known, and otherwise nothing.
Cells header_in_comment(const std::string& comment, const SplitText& table, const ReadOptions& options) {
  const std::size_t start = comment.find_first_not_of("#% \t");
  if (start == std::string::npos) return {};
  const std::string padded = comment.substr(start) + std::string(text_padding, '\0');
  ReadOptions uncommented;
  uncommented.comments = false;
  for (const char separator : {table.separator, ',', '\t', blanks}) {
    const SplitText names =
        split_text({padded.data(), padded.size() - text_padding}, true, separator, uncommented);
    if (names.width == table.width && count_known_names(names.rows[0].cells, options) >= 2)
      return names.rows[0].cells;
  }
  return {};
}

}  // namespace

CellKind kind_of(std::string_view cell, const ReadOptions& options) {
  if (cell.empty()) return CellKind::empty;
  if (const auto time = options.time_format.empty() ? std::nullopt : parse_date(cell, options.time_format)) {
    // strptime also takes the id 22 for the year 22, and 12345 for May 1234.
    if (*time > -Time{one_day} * 365 * 500 || !std::ranges::all_of(cell, is_digit)) return CellKind::date;
  }
  if (cell.find_first_not_of("0123456789", cell[0] == '-' || cell[0] == '+' ? 1 : 0) ==
      std::string_view::npos) {
    return is_digit(cell.back()) ? CellKind::integer : CellKind::text;  // A sign alone is text.
  }
  if (parse_decimal(cell, 1)) return CellKind::real;
  if (parse_date(cell).valid()) return CellKind::date;
  return parse_time_of_day(cell) ? CellKind::time_of_day : CellKind::text;
}

Sample take_sample(std::string_view text, bool whole, const ReadOptions& options,
                   std::optional<char> separator) {
  if (const std::string format = foreign_format(text); !format.empty()) {
    reject("this is {}, not a text table; export the contacts as CSV", format);
  }
  SplitText table = split_by_best_separator(text, whole, options, separator);
  if (table.rows.empty() && !whole) {
    reject("no row ends in its first {} MB: a line is too long, or a quote is never closed",
           text.size() >> 20U);
  }
  Sample sample;
  sample.separator = table.separator;
  sample.first_comment = table.first_comment;
  if (table.rows.empty()) return sample;

  if (options.header != false && !options.has_no_times()) pass_over_types(table);
  const auto [first, has_header] = HeaderFinder(table, options).find();
  sample.title_rows = static_cast<std::int64_t>(first) - (has_header ? 1 : 0);
  if (first > 0) {
    sample.data_offset = table.rows[first - 1].end_offset;
    sample.data_line = table.rows[first - 1].end_line;
  }
  sample.width = table.width;
  if (has_header) {
    sample.header = table.rows[first - 1].cells;
  } else if (options.header != false) {
    sample.header = header_in_comment(table.rows[first].comment_above, table, options);
  }
  // The commonest width is found again, from the data rows alone.
  std::map<std::size_t, std::size_t> widths;
  for (std::size_t k = first; k < table.rows.size(); ++k) {
    const std::size_t width = table.rows[k].cells.size();
    if (++widths[width] > widths[sample.width]) sample.width = width;
    sample.rows.push_back(std::move(table.rows[k].cells));
  }
  sample.row_bytes = static_cast<double>(table.bytes) / static_cast<double>(table.rows.size());
  return sample;
}

void add_path_columns(Sample& sample, std::vector<PathColumn> columns) {
  std::erase_if(columns,
                [&](const PathColumn& column) { return std::ranges::count(sample.header, column.name) > 0; });
  for (Cells& row : sample.rows) {
    if (!columns.empty()) row.resize(sample.width);
    for (const PathColumn& column : columns) row.push_back(column.value);
  }
  sample.path_columns = std::move(columns);
}

Sample sample_named(const std::string& name, std::string_view text, bool whole, const ReadOptions& options,
                    std::optional<char> separator) {
  return naming_file(name, [&] {
    Sample sample = take_sample(text, whole, options, separator);
    std::vector<PathColumn> columns = path_columns_of(name, options);
    if (sample.width < min_fields(options) && !columns.empty() &&
        columns[0].name.find('/') == std::string::npos) {
      ReadOptions fewer = options;
      fewer.field_in_path = true;
      sample = take_sample(text, whole, fewer, separator);
    }
    add_path_columns(sample, std::move(columns));
    return sample;
  });
}

}  // namespace temporank::input
