// Puts a sample together from the detected separator and header, and classifies single cells.
#include "temporank/input/detect/sample.hpp"

#include <algorithm>
#include <map>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/detect/header.hpp"
#include "temporank/input/detect/separator.hpp"

namespace temporank::input {

CellKind kind_of(std::string_view cell, const ReadOptions& options) {
  if (cell.empty()) return CellKind::empty;
  if (!options.time_format.empty() && parse_date(cell, options.time_format)) return CellKind::date;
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

  const auto [first, has_header] = find_data_start(table, options);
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
