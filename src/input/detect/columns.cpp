// Calls the parts of the column detection in order, and checks their result.
#include "temporank/input/detect/columns.hpp"

#include <algorithm>

#include "temporank/base/error.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/doubts.hpp"

namespace temporank::input {
namespace {

void require_enough_fields(const ColumnChoice& choice) {
  const std::size_t width = choice.sample.width;
  if (width + choice.sample.path_columns.size() >= (choice.options.has_no_times() ? 2 : 3)) return;
  reject(
      "its rows have {} field{}, such as '{}', and a contact needs a time and two nodes; check --separator, "
      "or pass --snapshot-files if each file is one snapshot, or --source-from-file if each belongs to one "
      "node",
      width, width == 1 ? "" : "s", choice.first_row());
}

/// Refuses a column that was chosen twice. Only the duration may double as the weight.
void require_distinct_columns(const ColumnChoice& choice) {
  const Layout& layout = choice.layout;
  FieldList used = layout.time;
  if (choice.end && layout.end.size() == 1 && !layout.end_time_of_day) used.push_back(*choice.end);
  if (layout.end.size() > 1 || layout.end_time_of_day)
    used.push_back(layout.end_time_of_day.value_or(layout.end.back()));
  for (const OptionalField& field :
       {choice.source, choice.target, layout.time_of_day, layout.weight, layout.event}) {
    if (field) used.push_back(*field);
  }
  if (layout.duration && layout.duration != layout.weight) used.push_back(*layout.duration);
  std::sort(used.begin(), used.end());
  if (const auto twice = std::adjacent_find(used.begin(), used.end()); twice != used.end()) {
    reject("column {} is given two meanings, in rows such as '{}'; check --time, --source and --target",
           layout.column_text(*twice), choice.first_row());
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

Layout choose_columns(const Sample& sample, const ReadOptions& options) {
  ColumnChoice choice(sample, options);
  group_date_fields(choice);

  choose_by_options(choice);
  choose_by_konect(choice);
  require_enough_fields(choice);
  choose_by_names(choice);
  choose_by_path(choice);
  choose_by_values(choice);

  Layout& layout = choice.layout;
  layout.source = choice.source.value_or(0);
  layout.target = choice.target.value_or(0);
  if (choice.time) layout.time = time_fields(choice, *choice.time);
  if (choice.end) layout.end = time_fields(choice, *choice.end);
  require_distinct_columns(choice);
  layout.bipartite = options.bipartite.value_or(layout.bipartite);
  if (!choice.is_konect) {
    const Evidence evidence(choice);
    doubt_nodes(choice, evidence);
    if (choice.time) doubt_time(choice, evidence);
    if (choice.time) find_unused_columns(choice, evidence);
  }
  return std::move(layout);
}

}  // namespace temporank::input
