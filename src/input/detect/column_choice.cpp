// The queries on a choice of columns that several parts of the detection need.
#include "temporank/input/detect/column_choice.hpp"

#include <fmt/ranges.h>

#include "temporank/base/text.hpp"
#include "temporank/input/cells/dates.hpp"

namespace temporank::input {

ColumnChoice::ColumnChoice(const Sample& table_sample, const ReadOptions& read_options)
    : sample(table_sample),
      options(read_options),
      profiles(profile_fields(sample, options)),
      date_groups(profiles.size()) {
  layout.separator = sample.separator;
  layout.header = sample.header;
  layout.width = sample.width;
  layout.path_columns = sample.path_columns;
  layout.first_path_field = sample.width;
}

bool ColumnChoice::is_taken(std::size_t field) const {
  for (const OptionalField& used : {time, source, target, end, layout.time_of_day, layout.end_time_of_day,
                                    layout.weight, layout.duration, layout.event}) {
    if (used == field) return true;
  }
  return continues_date(field);
}

Meaning ColumnChoice::meaning(std::size_t field) const {
  return field < layout.header.size() || field >= sample.width ? meaning_of(layout.name_of(field))
                                                               : Meaning{};
}

FieldList ColumnChoice::date_fields() const {
  FieldList fields;
  for (std::size_t field = 0; field < sample.width; ++field) {
    if (kind(field) == CellKind::date && field != end) fields.push_back(field);
  }
  return fields;
}

OptionalField ColumnChoice::path_date(bool in_names) const {
  for (std::size_t field = sample.width; field < profiles.size(); ++field) {
    const std::string& value = sample.rows[0][field];
    const bool is_date = kind(field) == CellKind::date ||
                         (value.size() == 8 && value.starts_with("20") && parse_date(value, "%Y%m%d"));
    const std::string_view name = layout.name_of(field);
    if (is_date && name != file_name_column && (in_names || name != file_date_column)) return field;
  }
  return {};
}

std::string ColumnChoice::option_value(std::size_t field) const {
  return field < sample.width ? std::to_string(field + 1) : printable(layout.name_of(field));
}

std::string ColumnChoice::first_row() const {
  return printable(fmt::format("{}", fmt::join(sample.rows[0], " ")));
}

}  // namespace temporank::input
