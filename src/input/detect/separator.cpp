// Splits the start of a text into cells, and compares the results of different separators.
#include "temporank/input/detect/separator.hpp"

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "temporank/base/time.hpp"
#include "temporank/input/bytes/encoding.hpp"

namespace temporank::input {
namespace {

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

}  // namespace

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

}  // namespace temporank::input
