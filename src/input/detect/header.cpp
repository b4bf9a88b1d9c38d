// The tests that tell titles, headers and data rows apart.
#include "temporank/input/detect/header.hpp"

#include <algorithm>

#include "temporank/base/time.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/detect/names.hpp"

namespace temporank::input {
namespace {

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

/// Compares the first rows of a table with its body.
class HeaderFinder {
 public:
  /// A column holds values if at least half of its filled cells do, among up to 100 rows of the body.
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

}  // namespace

DataStart find_data_start(const SplitText& table, const ReadOptions& options) {
  return HeaderFinder(table, options).find();
}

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

}  // namespace temporank::input
