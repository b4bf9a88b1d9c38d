// Completes the choice of columns (column_choice.hpp) with the clock and the decimal mark, and describes the
// result.
#include "temporank/input/detect/layout.hpp"

#include <fmt/ranges.h>
#include <map>
#include <set>

#include <algorithm>

#include "temporank/base/error.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/detect/column_choice.hpp"

namespace temporank::input {
namespace {

/// Numbers such as 20200228 and 20200228101500 are dates if every row of the sample reads as one, in the
/// years 1900 to 2099. Returns their strptime format, or else an empty string.
std::string compact_date_format(const Sample& sample, std::size_t field) {
  for (const auto& [digits, format] : {std::pair(8U, "%Y%m%d"), {12U, "%Y%m%d%H%M"}, {14U, "%Y%m%d%H%M%S"}}) {
    const std::size_t size = digits;
    const char* const pattern = format;
    if (std::all_of(sample.rows.begin(), sample.rows.end(), [&](const Cells& row) {
          const std::string cell = joined(row, {field});
          return cell.size() == size && (cell.starts_with("19") || cell.starts_with("20")) &&
                 parse_date(cell, pattern);
        })) {
      return pattern;
    }
  }
  return {};
}

/// Decides whether the times are dates or numbers, and sets their format or unit. The first date that can be
/// read only one way settles the order of day and month.
void choose_clock(const Sample& sample, const ReadOptions& options, Layout& layout) {
  if (layout.time.empty()) return;
  if (!options.time_format.empty()) layout.time_format = options.time_format;
  if (layout.time_format.empty() && options.time_unit.empty() && layout.time.size() == 1) {
    layout.time_format = compact_date_format(sample, layout.time[0]);
  }
  std::size_t dates = 0;
  std::size_t numbers = 0;
  for (const Cells& row : sample.rows) {
    const std::string text = joined(row, layout.time);
    const Date date = parse_date(text);
    dates += date.valid() ? 1 : 0;
    numbers += parse_decimal(text, 1) ? 1 : 0;
    if (layout.order == DateOrder::unknown && date.day_first.has_value() != date.month_first.has_value()) {
      layout.order = date.day_first ? DateOrder::day_first : DateOrder::month_first;
    }
  }
  layout.clock.dates = !layout.time_format.empty() || dates > numbers;
  if (options.time_unit.empty()) return;
  const auto unit = parse_unit(options.time_unit);
  if (!unit) {
    reject(
        "unknown {} '{}'; use ns, us, ms, s, min, h or d. For a count of months or years, leave it out, and "
        "give {} as a bare number",
        option("time-unit"), options.time_unit, option("window"));
  }
  if (layout.clock.dates && *unit != one_second)
    reject("its times are dates, so leave {} out", option("time-unit"));
  layout.clock.unit = *unit;
}

/// Numbers may be dates without marks between their parts. Few real numbers fit such a format in every row,
/// but Unix times within one minute can.
void warn_of_packed_dates(const Sample& sample, const ReadOptions& options, Layout& layout) {
  if (layout.time.size() != 1 || layout.clock.dates || !options.time_unit.empty()) return;
  std::set<std::string> cells;
  for (const Cells& row : sample.rows) cells.insert(joined(row, layout.time));
  const std::string& first = *cells.begin();
  const bool in_one_minute =
      first.size() == 10 && first.starts_with('1') && cells.rbegin()->starts_with(first.substr(0, 8));
  if (!std::ranges::all_of(first, is_digit)) return;  // It is refused later, with the same advice.
  if (in_one_minute || (cells.size() < 5 && !names_day(layout.name_of(layout.time[0])))) return;
  if (const std::string format = format_for({cells.begin(), cells.end()}); !format.empty()) {
    layout.warnings.push_back(fmt::format(
        "column {} is read as numbers, but all of them could be dates, such as '{}'; if they are, pass {}",
        layout.column_text(layout.time[0]), printable(first), option("time-format", format)));
  }
}

/// Finds the decimal mark, unless the user gives it. A number such as 0,5 or 1,234.5 proves it. So does a
/// column in which only the numbers from a thousand up have a mark, and always three digits after it.
void choose_decimal_mark(const Sample& sample, const ReadOptions& options, Layout& layout) {
  layout.decimal_comma = options.decimal_comma;
  auto numeric = layout.clock.dates ? TimeFields{} : layout.time;
  for (const auto& field : {layout.weight, layout.duration}) {
    if (field) numeric.push_back(*field);
  }
  for (const std::size_t field : numeric) {
    std::map<char, std::size_t> grouped_by;  // with 0 for small whole numbers, and 1 for all others
    for (const Cells& row : sample.rows) {
      const std::string cell = joined(row, {field});
      const bool by_commas = cell.find(',') != std::string::npos && ungrouped(cell, ',');
      const bool by_points = cell.find('.') != std::string::npos && ungrouped(cell, '.');
      const bool is_number = parse_decimal(cell, 1).has_value();
      if (!layout.decimal_comma && !is_number && by_commas != by_points) layout.decimal_comma = by_points;
      if (!options.decimal_comma && cell.find(',') != std::string::npos && is_number && !by_commas)
        layout.decimal_comma = true;
      ++grouped_by[by_commas ? ','
                             : (by_points ? '.'
                                          : static_cast<char>(cell.size() > 3 ||
                                                              !std::ranges::all_of(cell, is_digit)))];
    }
    if (layout.decimal_comma || grouped_by[0] < 5 || grouped_by[1] > 0 ||
        (field != layout.weight && field != layout.duration))
      continue;
    if (grouped_by[','] >= 5 && grouped_by['.'] == 0) layout.decimal_comma = false;
    if (grouped_by['.'] >= 5 && grouped_by[','] == 0)
      layout.warnings.push_back(fmt::format(
          "in column {}, 1.234 is read as a little over 1; if the points group thousands, pass {}",
          layout.column_text(field), flag("decimal-comma")));
  }
}

/// pandas writes 7 as 7.0 in a column that has an empty cell. If that happened to only one of the node
/// columns, each node would appear under two labels.
void warn_of_float_labels(const Sample& sample, Layout& layout) {
  const auto floats = [&](std::size_t field) {
    return std::all_of(sample.rows.begin(), sample.rows.end(), [&](const Cells& row) {
      return field >= row.size() || row[field].empty() || row[field].ends_with(".0");
    });
  };
  if (floats(layout.source) != floats(layout.target) && sample.rows.size() > 2) {
    layout.warnings.emplace_back(
        "one node column has labels like 7.0 and the other has not; labels are text, so 7.0 and 7 are two "
        "nodes");
  }
}

/// Gives the columns of the first file's path the values that they have for another file.
void take_path_values(const Sample& sample, Layout& layout) {
  for (const std::size_t field : layout.used_fields()) {
    if (field < layout.first_path_field) continue;
    PathColumn& column = layout.path_columns[field - layout.first_path_field];
    const auto own = std::ranges::find(sample.path_columns, column.name, &PathColumn::name);
    if (own == sample.path_columns.end())
      reject("its path lacks the column that the first file has ({}); move it, or leave it out",
             layout.column_text(field));
    column.value = own->value;
  }
}

}  // namespace

std::string joined(const Cells& row, const TimeFields& fields) {
  std::string text;
  for (const std::size_t field : fields) {
    if (field < row.size()) text += (text.empty() ? "" : " ") + row[field];
  }
  return text;
}

bool comma_is_ambiguous(std::string_view number) {
  if (number.starts_with('-') || number.starts_with('+')) number.remove_prefix(1);
  const std::size_t comma = number.find(',');
  return comma >= 1 && comma <= 3 && number.size() == comma + 4 && number[0] != '0';
}

std::optional<std::string> ungrouped(std::string_view number, char mark) {
  const auto digits = [&] { return std::min(number.find_first_not_of("0123456789"), number.size()); };
  const std::size_t leading = digits();
  if (leading < 1 || leading > 3 || number[0] == '0') return {};
  std::string plain(number.substr(0, leading));
  number.remove_prefix(leading);
  for (const std::string_view between :
       std::array<std::string_view, 6>{{{&mark, 1}, " ", "'", "\u2019", "\u00A0", "\u202F"}}) {
    for (; number.starts_with(between); number.remove_prefix(3)) {
      number.remove_prefix(between.size());
      if (digits() != 3) return {};
      plain += number.substr(0, 3);
    }
    if (plain.size() > leading) return plain.append(number);
  }
  return {};
}

std::string_view Layout::name_of(std::size_t field) const {
  if (field >= first_path_field && field - first_path_field < path_columns.size())
    return path_columns[field - first_path_field].name;
  return field < header.size() ? std::string_view(header[field]) : "";
}

std::vector<std::size_t> Layout::used_fields() const {
  std::set<std::size_t> used{source, target};
  for (const auto& field : {time_of_day, end_time_of_day, weight, duration, event}) {
    if (field) used.insert(*field);
  }
  used.insert(time.begin(), time.end());
  used.insert(end.begin(), end.end());
  for (const auto* list : {&conditions, &reversals}) {
    for (const Condition& condition : *list) used.insert(condition.fields.begin(), condition.fields.end());
  }
  return {used.begin(), used.end()};
}

std::string Layout::column_text(std::size_t field) const {
  const std::string name = printable(name_of(field), 30);
  if (name == file_name_column) return "from the file's name";
  if (name == file_date_column) return "from the date in the path";
  if (field >= first_path_field) return fmt::format("{}= of the folder", name);
  return name.empty() ? std::to_string(field + 1) : fmt::format("{} ({})", field + 1, name);
}

std::string Layout::describe() const {
  std::vector<std::string> parts;
  const auto add = [&](std::string_view role, TimeFields fields, std::optional<std::size_t> more = {}) {
    if (more) fields.push_back(*more);
    std::vector<std::string> texts;
    for (const std::size_t field : fields) texts.push_back(column_text(field));
    if (!texts.empty()) parts.push_back(fmt::format("{} {}", role, fmt::join(texts, " + ")));
  };
  add("time", time, time_of_day);
  add("source", {source});
  add("target", {target});
  add("end", end, end_time_of_day);
  if (duration) add("duration", {*duration});
  if (weight) add("weight", {*weight});
  if (event) add("event", {*event});
  std::string times;
  if (!time.empty()) {
    times = !clock.dates
                ? "; times in " + unit_name(clock.unit)
                : "; dates" + (time_format.empty() ? "" : " as " + time_format) + ", UTC unless they say";
  }
  std::string between = separator == blanks ? "blanks" : fmt::format("'{}'", separator);
  if (separator == '\t' || separator == hive_separator) between = separator == '\t' ? "tabs" : "control-A";
  between = separator == '\0' ? "" : "; separated by " + between;
  return fmt::format("{}{}{}{}{}", fmt::join(parts, ", "), between, times,
                     decimal_comma == true ? "; decimal commas" : "",
                     bipartite ? "; bipartite, so labels start with left: and right:" : "");
}

Layout choose_layout(const Sample& sample, const ReadOptions& options) {
  Layout layout = choose_columns(sample, options);
  choose_clock(sample, options, layout);
  choose_decimal_mark(sample, options, layout);
  warn_of_packed_dates(sample, options, layout);
  warn_of_float_labels(sample, layout);
  return layout;
}

Layout follow_layout(const Sample& sample, const ReadOptions& options, const Layout& first) {
  Layout layout = first;
  const bool same_header = sample.header.empty() || sample.header == first.header;
  if (!same_header) {
    layout = choose_columns(sample, options);
    const auto shape = [](const Layout& one) {
      return std::tuple(one.end.empty(), one.event.has_value(), one.weight.has_value(), one.bipartite);
    };
    if (shape(layout) != shape(first))
      reject("its columns are not those of the first file; give files of one kind");
    layout.clock = first.clock;
    layout.time_format = first.time_format;
    layout.order = first.order;
  } else {
    take_path_values(sample, layout);
  }
  layout.separator = sample.separator;
  choose_decimal_mark(sample, options, layout);
  if (!layout.decimal_comma) layout.decimal_comma = first.decimal_comma;
  return layout;
}

}  // namespace temporank::input
