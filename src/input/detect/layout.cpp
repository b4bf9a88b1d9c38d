// Completes the choice of columns (column_choice.hpp) with the clock and the decimal mark, and describes the
// result.
#include "temporank/input/detect/layout.hpp"

#include <fmt/ranges.h>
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
  layout.time_format = options.time_format;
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
  if (!unit)
    reject("unknown {} '{}'; use ns, us, ms, s, min, h or d", option("time-unit"), options.time_unit);
  if (layout.clock.dates && *unit != one_second)
    reject("its times are dates, so leave {} out", option("time-unit"));
  layout.clock.unit = *unit;
}

/// Takes commas for decimal marks if the user says so, or if a number such as 0,5 in the sample proves it.
void choose_decimal_mark(const Sample& sample, const ReadOptions& options, Layout& layout) {
  layout.decimal_comma = options.decimal_comma;
  auto numeric = layout.clock.dates ? TimeFields{} : layout.time;
  for (const auto& field : {layout.weight, layout.duration}) {
    if (field) numeric.push_back(*field);
  }
  for (const Cells& row : sample.rows) {
    for (const std::size_t field : numeric) {
      const std::string cell = joined(row, {field});
      if (cell.find(',') != std::string::npos && parse_decimal(cell, 1) && !comma_is_ambiguous(cell)) {
        layout.decimal_comma = true;
      }
    }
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
  for (const Condition& condition : conditions) used.insert(condition.fields.begin(), condition.fields.end());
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
                     decimal_comma ? "; decimal commas" : "",
                     bipartite ? "; bipartite, so labels start with left: and right:" : "");
}

Layout choose_layout(const Sample& sample, const ReadOptions& options) {
  Layout layout = choose_columns(sample, options);
  choose_clock(sample, options, layout);
  choose_decimal_mark(sample, options, layout);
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
  layout.decimal_comma = layout.decimal_comma || first.decimal_comma;
  return layout;
}

}  // namespace temporank::input
