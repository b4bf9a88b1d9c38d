// The last part of the column detection, for the columns that neither an option nor a name has settled. It
// lists the usual arrangements of a time and two nodes, and lets `best_guess` pick the time from the sampled
// values. The nodes are then the first columns that remain.
#include "temporank/base/error.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/doubts.hpp"

namespace temporank::input {
namespace {

/// One guess for each free field that may be the time, with the first of the other free fields as the missing
/// nodes. If both nodes are missing, the time must be in a usual place: "t i j", "i j t", "i j w t", or "i t
/// j" with labels that are not numbers. A date may be anywhere.
std::vector<Guess> candidate_guesses(const ColumnChoice& choice) {
  const FieldList free = free_fields(choice);
  const std::size_t missing = choice.missing_nodes();
  std::vector<Guess> guesses;
  for (std::size_t k = 0; k < free.size(); ++k) {
    FieldList rest = free;
    rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(k));
    const bool between_labels = k == 1 && free.size() == 3 && !choice.profiles[free[0]].numeric() &&
                                !choice.profiles[free[2]].numeric();
    const bool usual = k == 0 || k == 2 || k == 3 || between_labels || choice.kind(free[k]) == CellKind::date;
    if (rest.size() < missing || (missing == 2 && !usual)) continue;
    guesses.push_back({free[k], choice.source ? *choice.source : rest[0],
                       choice.target ? *choice.target : rest[missing - 1]});
  }
  return guesses;
}

void choose_time_by_value(ColumnChoice& choice) {
  const std::optional<Guess> guess = best_guess(choice.profiles, candidate_guesses(choice));
  if (!guess) {
    reject(
        "cannot tell which column is the time in rows such as '{}'; name the columns with --time, "
        "--source and --target, or if each file is one snapshot, pass --snapshot-files",
        choice.first_row());
  }
  choice.time = guess->time;
}

void choose_nodes_by_position(ColumnChoice& choice) {
  const std::size_t missing = choice.missing_nodes();
  if (missing == 0) return;
  FieldList free = free_fields(choice);
  std::erase_if(free, [&](std::size_t field) { return choice.kind(field) == CellKind::date; });
  // A header of numbers, as pandas writes for unnamed columns, names nothing.
  const Cells& header = choice.layout.header;
  const bool named_columns = !header.empty() && !parse_decimal(header.back(), 1);
  // With columns to spare, the first two are taken for the nodes only if the columns have no names, and those
  // two are adjacent and hold the same kind of value.
  const bool ambiguous =
      free.size() > missing && (named_columns || missing == 1 ||
                                choice.kind(free[0]) != choice.kind(free[1]) || free[1] != free[0] + 1);
  if (free.size() < missing || ambiguous) {
    reject(
        "cannot tell which columns are the nodes in rows such as '{}'; name them with --source and "
        "--target{}",
        choice.first_row(), advice_on_nodes(choice));
  }
  if (!choice.source) choice.source = free[0];
  if (!choice.target) choice.target = free[missing - 1];
}

}  // namespace

/// That excludes taken and empty fields, row numbers,
/// fields that are named as something else, and a time of day that belongs to the row's only date.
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
  return fields;
}

void choose_by_values(ColumnChoice& choice) {
  if (choice.lacks_time()) choose_time_by_value(choice);
  choose_nodes_by_position(choice);
}

}  // namespace temporank::input
