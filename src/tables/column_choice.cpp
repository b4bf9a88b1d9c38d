// The queries on a choice of columns that several parts of the detection need.
#include "temporank/tables/column_choice.hpp"

#include <fmt/format.h>

#include "temporank/base/text.hpp"

namespace temporank::tables {

ColumnChoice::ColumnChoice(const Sample& table_sample, const ReadOptions& read_options)
    : sample(table_sample),
      options(read_options),
      profiles(profile_fields(sample, options)),
      date_groups(sample.width) {
  layout.separator = sample.separator;
  layout.header = sample.header;
  layout.width = sample.width;
}

bool ColumnChoice::is_taken(std::size_t field) const {
  for (const OptionalField& used :
       {time, source, target, end, layout.weight, layout.duration, layout.event}) {
    if (used == field) return true;
  }
  return continues_date(field);
}

Meaning ColumnChoice::meaning(std::size_t field) const {
  return field < layout.header.size() ? meaning_of(layout.header[field]) : Meaning{};
}

FieldList ColumnChoice::date_fields() const {
  FieldList fields;
  for (std::size_t field = 0; field < sample.width; ++field) {
    if (kind(field) == CellKind::date && field != end) fields.push_back(field);
  }
  return fields;
}

std::string ColumnChoice::first_row() const {
  return printable(fmt::format("{}", fmt::join(sample.rows[0], " ")));
}

}  // namespace temporank::tables
