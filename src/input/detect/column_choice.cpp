// What all parts of the column detection need to know of the fields: the kinds of their values, and which of
// them form one time.
//
// Before any column is chosen, adjacent fields that spell one date are grouped, so that they count as one
// column, and the header is aligned with the rows. Once the time column is chosen, a date is paired with a
// time of day in another column.
#include "temporank/input/detect/column_choice.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/cells/fields.hpp"

namespace temporank::input {
namespace {

/// Returns one profile for each field of the file, and then for each column of its path.
std::vector<ColumnProfile> profile_fields(const Sample& sample, const ReadOptions& options) {
  std::vector<ColumnProfile> profiles(sample.width + sample.path_columns.size());
  for (std::size_t field = 0; field < profiles.size(); ++field) {
    ColumnProfile& profile = profiles[field];
    std::array<std::size_t, 6> counts{};
    const auto count = [&](CellKind kind) -> std::size_t& { return counts[static_cast<std::size_t>(kind)]; };
    bool fractions = false;
    for (const Cells& row : sample.rows) {
      const CellKind kind = field < row.size() ? kind_of(row[field], options) : CellKind::empty;
      // Integers and reals are counted together, and told apart at the end.
      ++count(kind == CellKind::real ? CellKind::integer : kind);
      if (kind != CellKind::integer && kind != CellKind::real) continue;
      const Time value = parse_decimal(row[field], one_second).value_or(0);
      fractions = fractions || value % one_second != 0;
      profile.numbers.push_back(static_cast<double>(value) / one_second);
    }
    count(CellKind::empty) = 0;
    profile.kind = static_cast<CellKind>(std::max_element(counts.begin(), counts.end()) - counts.begin());
    if (profile.kind != CellKind::integer) profile.numbers.clear();
    if (profile.kind == CellKind::integer && fractions) profile.kind = CellKind::real;
  }
  return profiles;
}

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

/// Groups columns that are called year, month and day, with those of the hour, minute and second or of the
/// time of day. They are only parts of the time if another column has all of it.
void group_named_parts(ColumnChoice& choice) {
  const auto called = [&](std::string_view name) -> OptionalField {
    for (std::size_t field = 0; field < choice.sample.width; ++field) {
      if (same_name(choice.layout.name_of(field), name) && choice.kind(field) != CellKind::empty)
        return field;
    }
    return {};
  };
  TimeFields fields;
  for (const char* name : {"year", "month", "day", "hour", "minute", "second"}) {
    const OptionalField field = called(name);
    if (!field) break;
    fields.push_back(*field);
  }
  if (fields.size() < 3 || !choice.options.time.empty() || !choice.date_fields().empty()) return;
  for (std::size_t field = 0; field < choice.sample.width; ++field) {
    const Meaning meaning = choice.meaning(field);
    if (choice.kind(field) == CellKind::time_of_day && meaning.role != Role::attribute) {
      if (choice.kind(fields.back()) == CellKind::time_of_day && fields.back() != field) continue;
      fields.resize(3);
      fields.push_back(field);
    } else if (choice.profiles[field].numeric() && meaning.role == Role::time &&
               std::ranges::count(fields, field) == 0) {
      return;
    }
  }
  group_parts(choice, fields);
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

bool ColumnProfile::counts_rows() const {
  for (std::size_t k = 1; k < numbers.size(); ++k) {
    if (numbers[k] != numbers[k - 1] + 1) return false;
  }
  return !numbers.empty() && (numbers[0] == 0 || numbers[0] == 1);
}

bool ColumnProfile::is_unix_time() const {
  constexpr std::array scales{1.0, 1e3, 1e6, 1e9};
  return std::any_of(scales.begin(), scales.end(), [&](double scale) {
    const auto inside = std::count_if(numbers.begin(), numbers.end(),
                                      [&](double x) { return x > 3.2e8 * scale && x < 3e9 * scale; });
    return inside > 0 && 10 * static_cast<std::size_t>(inside) >= 9 * numbers.size();
  });
}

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

FieldList free_fields(const ColumnChoice& choice) {
  FieldList fields;
  for (std::size_t field = 0; field < choice.sample.width; ++field) {
    const Role role = choice.meaning(field).role;
    const bool row_numbers =
        role == Role::index && (choice.profiles[field].counts_rows() || choice.layout.header[field].empty());
    const bool joins_date = choice.kind(field) == CellKind::time_of_day && choice.date_fields().size() == 1;
    if (!choice.is_taken(field) && !row_numbers && !joins_date && role != Role::attribute &&
        choice.kind(field) != CellKind::empty) {
      fields.push_back(field);
    }
  }
  // An index without a name is left over from a filter or a sort, unless the table cannot do without it.
  FieldList named = fields;
  std::erase_if(named, [&](std::size_t field) {
    return choice.meaning(field).role == Role::index && is_unnamed(choice.layout.name_of(field)) &&
           choice.kind(field) == CellKind::integer;
  });
  return named.size() >= choice.missing_nodes() + (choice.lacks_time() ? 1 : 0) ? named : fields;
}

bool spell_dates(const ColumnChoice& choice, const TimeFields& fields) {
  const std::size_t rows = std::min<std::size_t>(choice.sample.rows.size(), 50);
  std::size_t dates = 0;
  for (std::size_t k = 0; k < rows; ++k)
    dates += row_spells_date(choice, choice.sample.rows[k], fields) ? 1 : 0;
  return 2 * dates > rows;
}

bool group_parts(ColumnChoice& choice, const TimeFields& fields) {
  const std::string text = joined(choice.sample.rows[0], fields);
  const std::string format = choice.options.time_format.empty()
                                 ? std::string("%Y %m %d %H %M %S").substr(0, 3 * fields.size() - 1)
                                 : choice.options.time_format;
  const bool is_usual = parse_date(text).valid() && text.find(' ') == 4;
  if (!is_usual && !parse_date(text, format)) return false;
  if (!is_usual) choice.layout.time_format = format;
  add_date_group(choice, fields);
  return true;
}

void group_date_fields(ColumnChoice& choice) {
  if (choice.sample.separator == blanks) group_blank_separated_dates(choice);
  align_header(choice);
  group_numeric_dates(choice);
  group_named_parts(choice);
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
