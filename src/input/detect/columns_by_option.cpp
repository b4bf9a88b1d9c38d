// The part of the column detection that resolves options such as --time, whose value is either the name of a
// column or its position, counted from 1.
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/detect/column_choice.hpp"

namespace temporank::input {
namespace {

/// The fields that the header calls `name`, either exactly or by `same_name`. A date of several fields, whose
/// name is repeated above each, counts once.
FieldList fields_called(const ColumnChoice& choice, const std::string& name, bool exactly) {
  FieldList found;
  for (std::size_t field = 0; field < choice.profiles.size(); ++field) {
    const std::string_view own = choice.layout.name_of(field);
    const bool repeat = choice.continues_date(field) && !found.empty();
    if (!repeat && (exactly ? own == name : same_name(own, name))) found.push_back(field);
  }
  return found;
}

/// The field that `option` selects with `value`, or nothing if the option was not given. A number is always a
/// position, and an exact name is preferred to a similar one. Throws a `Failure` unless just one field
/// matches.
OptionalField resolve_column_option(const ColumnChoice& choice, std::string_view option,
                                    const std::string& value) {
  if (value.empty()) return {};
  std::size_t position = 0;
  const auto parsed = std::from_chars(value.data(), value.data() + value.size(), position);
  if (parsed.ptr == value.data() + value.size()) {
    if (position >= 1 && position <= choice.sample.width) return position - 1;
    reject("{} {}: its rows have {} fields, counted from 1, such as '{}'", option, value, choice.sample.width,
           choice.first_row());
  }
  for (const bool exactly : {true, false}) {
    const FieldList found = fields_called(choice, value, exactly);
    if (found.size() == 1) return found[0];
    if (found.size() > 1)
      reject("{} '{}' names {} columns; give a position from 1", option, value, found.size());
  }
  Cells header = choice.layout.header;
  for (const PathColumn& column : choice.sample.path_columns) {
    if (column.name.find('/') == std::string::npos) header.push_back(column.name);
  }
  if (header.empty()) reject("{} '{}': it has no header; give a position from 1", option, value);
  reject("{} '{}': no such column; it has {}", option, value,
         printable(fmt::format("{}", fmt::join(header, ", ")), 300));
}

/// Resolves --time or --end, which may name a day and a time of day as A,B. If the two spell a date together,
/// they are grouped as one column. Otherwise B goes to `time_of_day`.
OptionalField resolve_time_option(ColumnChoice& choice, std::string_view option, const std::string& value,
                                  OptionalField& time_of_day) {
  const std::size_t comma = value.rfind(',');
  const bool is_a_name = !fields_called(choice, value, true).empty();
  if (comma == std::string::npos || is_a_name) return resolve_column_option(choice, option, value);
  const OptionalField date =
      resolve_column_option(choice, option, std::string(trimmed(value.substr(0, comma))));
  const OptionalField clock =
      resolve_column_option(choice, option, std::string(trimmed(value.substr(comma + 1))));
  if (!date || !clock)
    reject("{} '{}': give one column, or a day and a time of day such as date,hour", option, value);
  TimeFields& group = choice.date_groups[*date];
  if (std::ranges::count(group, *clock) > 0) return date;
  if (group.empty() && spell_dates(choice, {*date, *clock})) {
    group = {*date, *clock};
    if (choice.date_groups[*clock].empty()) choice.date_groups[*clock] = group;
  } else {
    time_of_day = clock;
  }
  return date;
}

void resolve_conditions(ColumnChoice& choice) {
  for (const std::string& text : choice.options.where) {
    Condition condition(text);
    const std::size_t field = resolve_column_option(choice, "--where", condition.column()).value_or(0);
    const bool spread = choice.sample.separator == blanks && !choice.date_groups[field].empty();
    condition.fields = spread ? choice.date_groups[field] : TimeFields{field};
    choice.layout.conditions.push_back(std::move(condition));
  }
}

}  // namespace

void choose_by_options(ColumnChoice& choice) {
  const ReadOptions& options = choice.options;
  choice.source = resolve_column_option(choice, "--source", options.source);
  choice.target = resolve_column_option(choice, "--target", options.target);
  if (options.source_from_file)
    choice.source = resolve_column_option(choice, "--source-from-file", std::string(file_name_column));
  resolve_conditions(choice);
  choice.time = resolve_time_option(choice, "--time", options.time, choice.layout.time_of_day);
  choice.end = resolve_time_option(choice, "--end", options.end, choice.layout.end_time_of_day);
  choice.layout.duration = resolve_column_option(choice, "--duration", options.duration);
  choice.layout.event = resolve_column_option(choice, "--event", options.event);
  if (options.weight != "none")
    choice.layout.weight = resolve_column_option(choice, "--weight", options.weight);
}

}  // namespace temporank::input
