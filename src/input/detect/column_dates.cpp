// The part of the column detection that deals with times of several fields.
//
// Before any column is chosen, adjacent fields that spell one date are grouped, so that they count as one
// column, and the header is aligned with the rows. Once the time column is chosen, a date is paired with a
// time of day in another column.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "temporank/base/error.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/cells/fields.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/columns.hpp"

namespace temporank::input {
namespace {

/// True if the `fields` of `row`, joined by spaces, read as one date.
bool row_spells_date(const ColumnChoice& choice, const Cells& row, const TimeFields& fields) {
  if (fields.back() >= row.size()) return false;
  // A short signed number such as +12 could be read as a zone's offset, but is taken for a label.
  const std::string& last = row[fields.back()];
  if (!last.empty() && (last[0] == '+' || last[0] == '-') && last.size() < 5) return false;
  const std::string text = joined(row, fields);
  if (!choice.options.time_format.empty()) return parse_date(text, choice.options.time_format).has_value();
  // Bare numbers such as 10 11 12 or 10.5 12 could be a contact, so they count as a date only if the header
  // says so.
  const bool bare_numbers = std::ranges::all_of(
      fields, [&](std::size_t field) { return parse_decimal(row[field], 1).has_value(); });
  if (bare_numbers && choice.meaning(fields.back()).role != Role::time) return false;
  return parse_date(text).valid();
}

/// Records that `fields` form one date. The first then counts as a column of dates, and the others as empty.
void add_date_group(ColumnChoice& choice, const TimeFields& fields) {
  for (const std::size_t field : fields) {
    choice.profiles[field] = {field == fields[0] ? CellKind::date : CellKind::empty, {}};
    choice.date_groups[field] = fields;
  }
}

/// Where blanks separate the fields, a date such as 13 Jun 2019 9:35 PM takes several. From left to right,
/// this groups the longest sequence of fields that spells a date and leaves two fields for the nodes.
void group_blank_separated_dates(ColumnChoice& choice) {
  constexpr std::size_t max_date_fields = 6;  // as in Fri Mar 1 09:30:00 PST 2024
  const std::size_t width = choice.sample.width;
  for (std::size_t first = 0; first < width; ++first) {
    for (std::size_t count = std::min(max_date_fields, width - first); count > 1; --count) {
      TimeFields fields(count);
      std::iota(fields.begin(), fields.end(), first);
      if (width - count < (choice.options.source_from_file ? 1 : 2) || !spell_dates(choice, fields)) continue;
      add_date_group(choice, fields);
      first = fields.back();
      break;
    }
  }
}

/// Groups two numbers such as 20240301 and 093000 into a date, but only if the header names both as times.
void group_numeric_dates(ColumnChoice& choice) {
  for (std::size_t field = 0; field + 1 < choice.sample.width; ++field) {
    if (choice.kind(field) == CellKind::integer && choice.meaning(field).role == Role::time &&
        choice.meaning(field + 1).role == Role::time && spell_dates(choice, {field, field + 1})) {
      add_date_group(choice, {field, field + 1});
    }
  }
}

/// Inserts names into a header that is shorter than the rows, so that each name stands above its own field.
void align_header(ColumnChoice& choice) {
  Layout& layout = choice.layout;
  Cells& header = layout.header;
  if (header.empty()) return;
  const std::size_t width = choice.sample.width;
  // A date of several fields may have only one name, which is then repeated for each.
  for (std::size_t field = 0; field < width && header.size() < width; ++field) {
    if (choice.continues_date(field) && field <= header.size()) {
      header.insert(header.begin() + static_cast<std::ptrdiff_t>(field), header[field - 1]);
    }
  }
  // R writes row numbers in the first column, and leaves that column out of the header.
  if (header.size() + 1 == width && choice.profiles[0].counts_rows() &&
      choice.kind(width - 1) != CellKind::empty && choice.sample.rows.size() > 1) {
    header.insert(header.begin(), "");
  }
  layout.width = layout.separator == blanks ? width : header.size();
}

}  // namespace

bool spell_dates(const ColumnChoice& choice, const TimeFields& fields) {
  const std::size_t rows = std::min<std::size_t>(choice.sample.rows.size(), 50);
  std::size_t dates = 0;
  for (std::size_t k = 0; k < rows; ++k)
    dates += row_spells_date(choice, choice.sample.rows[k], fields) ? 1 : 0;
  return 2 * dates > rows;
}

void group_date_fields(ColumnChoice& choice) {
  if (choice.sample.separator == blanks) group_blank_separated_dates(choice);
  align_header(choice);
  group_numeric_dates(choice);
}

TimeFields time_fields(const ColumnChoice& choice, std::size_t field) {
  if (!choice.date_groups[field].empty()) return choice.date_groups[field];
  if (field >= choice.sample.width ||
      (field == choice.end ? choice.layout.end_time_of_day : choice.layout.time_of_day))
    return {field};

  // A time of day takes the date just before it, or else the only date in the row, or else that of the path.
  if (choice.kind(field) == CellKind::time_of_day) {
    if (field > 0 && choice.kind(field - 1) == CellKind::date) return {field - 1, field};
    if (const FieldList dates = choice.date_fields(); dates.size() == 1) return {dates[0], field};
    if (const OptionalField date = choice.path_date(true); date && choice.date_fields().empty())
      return {*date, field};
  }

  // A name such as end_time counts as an attribute, so only the end column may take such a field.
  const auto is_free_time_of_day = [&](std::size_t other) {
    return other < choice.sample.width && !choice.is_taken(other) &&
           choice.kind(other) == CellKind::time_of_day &&
           (choice.meaning(other).role != Role::attribute || field == choice.end);
  };
  // A date takes the time of day just after it. Failing that, it takes the one just before it or, if it is
  // the only date, any that is named as a time.
  if (is_free_time_of_day(field + 1) && spell_dates(choice, {field, field + 1})) return {field, field + 1};
  for (std::size_t other = 0; other < choice.sample.width; ++other) {
    const bool belongs =
        other + 1 == field || (choice.meaning(other).role == Role::time && choice.date_fields().size() == 1);
    if (belongs && is_free_time_of_day(other) && choice.kind(field) == CellKind::date &&
        parse_date(joined(choice.sample.rows[0], {field, other})).valid()) {
      return {field, other};
    }
  }
  return {field};
}

}  // namespace temporank::input
