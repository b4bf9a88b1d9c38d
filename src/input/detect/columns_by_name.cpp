// The part of the column detection that goes by the names in the header; names.hpp says what a name suggests.
// If several columns remain equally likely for one role, the input is refused.
#include <fmt/ranges.h>

#include <algorithm>

#include "temporank/base/error.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/columns.hpp"

namespace temporank::input {
namespace {

/// The fields that are not taken, and whose names suggest `role`. Matches of a single word count only if no
/// whole name matches. A time column must not be empty, and a node column must not hold dates.
FieldList fields_named_as(const ColumnChoice& choice, Role role) {
  for (const NameMatch match : {NameMatch::whole_name, NameMatch::word}) {
    FieldList found;
    for (std::size_t field = 0; field < choice.sample.width; ++field) {
      const CellKind kind = choice.kind(field);
      const bool fits = role == Role::time ? kind != CellKind::empty : kind != CellKind::date;
      if (fits && !choice.is_taken(field) && choice.meaning(field).role == role &&
          choice.meaning(field).match == match) {
        found.push_back(field);
      }
    }
    if (!found.empty()) return found;
  }
  return {};
}

[[noreturn]] void reject_ambiguous(const ColumnChoice& choice, std::string_view what, std::string_view option,
                                   const FieldList& fields) {
  std::vector<std::string> texts;
  for (const std::size_t field : fields) texts.push_back(choice.layout.column_text(field));
  reject("the {} may be in column {}; choose with {}", what, fmt::join(texts, " or "), option);
}

/// True if, in every row, field `date` merely spells out the seconds since 1970 that are in field `epoch`.
/// The margin is a day either way for the time zone, and one more day backward for a date without a time of
/// day.
bool repeats_as_date(const Sample& sample, std::size_t epoch, std::size_t date) {
  return std::ranges::all_of(sample.rows, [&](const Cells& row) {
    const std::optional<Time> exact = parse_decimal(joined(row, {epoch}), one_second);
    const auto near = [&](const std::optional<Time>& time) {
      return exact && time && *time > *exact - 2 * one_day && *time < *exact + one_day;
    };
    const Date spelt = parse_date(joined(row, {date}));
    return near(spelt.day_first) || near(spelt.month_first);
  });
}

void choose_time_by_name(ColumnChoice& choice) {
  FieldList times = fields_named_as(choice, Role::time);
  // A time of day does not compete with a date, because `time_fields` pairs the two later.
  if (std::ranges::any_of(times, [&](std::size_t field) { return choice.kind(field) == CellKind::date; })) {
    std::erase_if(times, [&](std::size_t field) { return choice.kind(field) == CellKind::time_of_day; });
  }
  // Of a timestamp and a date that repeats it, the timestamp is kept.
  if (times.size() == 2 && repeats_as_date(choice.sample, times[1], times[0])) times.erase(times.begin());
  if (times.size() == 2 && repeats_as_date(choice.sample, times[0], times[1])) times.pop_back();
  if (times.size() > 1) reject_ambiguous(choice, "time", "--time", times);
  if (!times.empty()) choice.time = times[0];
}

/// If just one of several `fields` has a name that pairs with one of `others`, as caller does with callee,
/// drops the rest.
void keep_paired_name(const ColumnChoice& choice, FieldList& fields, const FieldList& others) {
  if (fields.size() < 2) return;
  FieldList paired;
  std::copy_if(fields.begin(), fields.end(), std::back_inserter(paired), [&](std::size_t field) {
    return std::any_of(others.begin(), others.end(), [&](std::size_t other) {
      return choice.meaning(other).family == choice.meaning(field).family;
    });
  });
  if (paired.size() == 1) fields = paired;
}

void choose_nodes_by_name(ColumnChoice& choice) {
  FieldList sources = choice.source ? FieldList{} : fields_named_as(choice, Role::source);
  FieldList targets = choice.target ? FieldList{} : fields_named_as(choice, Role::target);
  keep_paired_name(choice, sources, targets);
  keep_paired_name(choice, targets, sources);
  if (sources.size() > 1) reject_ambiguous(choice, "source", "--source", sources);
  if (targets.size() > 1) reject_ambiguous(choice, "target", "--target", targets);
  if (!sources.empty()) choice.source = sources[0];
  if (!targets.empty()) choice.target = targets[0];
}

}  // namespace

void choose_by_names(ColumnChoice& choice) {
  if (choice.lacks_time()) choose_time_by_name(choice);
  choose_nodes_by_name(choice);
}

}  // namespace temporank::input
