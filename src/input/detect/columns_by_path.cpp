// The part of the column detection that uses `key=value` folders. They often say only when or where a file
// was made, so they are taken only for what the file itself has no column for.
#include <algorithm>

#include "temporank/input/detect/column_choice.hpp"

namespace temporank::input {
namespace {

/// The fields of the path whose keys suggest `role`.
FieldList keys_named_as(const ColumnChoice& choice, Role role) {
  FieldList fields;
  for (std::size_t field = choice.sample.width; field < choice.profiles.size(); ++field) {
    const bool is_key = choice.layout.name_of(field).find('/') == std::string_view::npos;
    if (is_key && !choice.is_taken(field) && choice.meaning(field).role == role) fields.push_back(field);
  }
  return fields;
}

bool file_may_hold_time(const ColumnChoice& choice) {
  const FieldList free = free_fields(choice);
  const auto holds_values = [&](std::size_t field) { return choice.kind(field) != CellKind::text; };
  return free.size() > choice.missing_nodes() && std::ranges::any_of(free, holds_values);
}

void choose_time_by_path(ColumnChoice& choice) {
  const FieldList named = keys_named_as(choice, Role::time);
  choice.time = choice.path_date(false);
  if (!choice.time && named.size() == 1) choice.time = named[0];
  for (std::size_t field = choice.sample.width; field < choice.profiles.size() && choice.time; ++field) {
    if (names_hours(choice.layout.name_of(field)) && field != choice.time) choice.layout.time_of_day = field;
  }
}

}  // namespace

void choose_by_path(ColumnChoice& choice) {
  if (choice.lacks_time() && !file_may_hold_time(choice)) choose_time_by_path(choice);
  for (const auto& [node, role] : {std::pair(&choice.source, Role::source), {&choice.target, Role::target}}) {
    const FieldList named = keys_named_as(choice, role);
    if (!*node && named.size() == 1 &&
        free_fields(choice).size() < choice.missing_nodes() + (choice.lacks_time() ? 1 : 0))
      *node = named[0];
  }
}

}  // namespace temporank::input
