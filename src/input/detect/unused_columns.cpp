// Finds unused columns that say how long contacts last, or that a row is no contact of its own. Such columns
// are used only when they are named, so leaving one out changes the answer in silence.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "temporank/base/text.hpp"
#include "temporank/input/detect/columns.hpp"
#include "temporank/input/detect/doubts.hpp"
#include "temporank/input/rows/row_converter.hpp"

namespace temporank::input {
namespace {

/// Whether the two values of `field` alternate in the successive rows of each link, as they do if it appears
/// and goes.
bool alternates(const ColumnChoice& choice, const Evidence& evidence, std::size_t field) {
  const Layout& layout = choice.layout;
  std::map<std::pair<std::string, std::string>, std::multimap<double, std::string>> links;
  for (std::size_t k = 0; k < choice.sample.rows.size(); ++k) {
    const Cells& row = choice.sample.rows[k];
    const std::string source = joined(row, {layout.source});
    const std::string target = joined(row, {layout.target});
    const double time = evidence.value(layout.time[0], k);
    if (!std::isnan(time))
      links[{std::min(source, target), std::max(source, target)}].emplace(time, joined(row, {field}));
  }
  std::size_t changes = 0;
  std::size_t successors = 0;
  std::size_t simultaneous = 0;
  for (const auto& [link, rows] : links) {
    for (auto row = rows.begin(), next = std::next(row); next != rows.end(); row = next++) {
      ++successors;
      changes += row->second != next->second ? 1 : 0;
      simultaneous += row->first == next->first ? 1 : 0;
    }
  }
  return successors >= 10 && 10 * changes >= 9 * successors && 3 * simultaneous < successors;
}

/// Whether every cell of `field` is a word for an event, and both kinds occur.
bool holds_event_words(const ColumnChoice& choice, std::size_t field) {
  std::set<int> kinds;
  for (const Cells& row : choice.sample.rows) kinds.insert(event_of(joined(row, {field})));
  return kinds == std::set{-1, 1};
}

/// Whether `field` is the start once more, shifted by a constant as for another time zone, or given more
/// finely.
bool repeats_time(const Evidence& evidence, std::size_t field, std::size_t start) {
  const bool shifted =
      evidence.greatest(field) - evidence.greatest(start) == evidence.least(field) - evidence.least(start);
  const bool finer = evidence.distinct(field) > 2 * evidence.distinct(start);
  return evidence.orders(field, start) && evidence.greatest(start) > 1e8 &&
         (finer || (shifted && std::fmod(evidence.least(field) - evidence.least(start), 900) == 0));
}

/// `COLUMN=VALUE` for the first row's value, if about half of the rows have that.
std::string halving_condition(const ColumnChoice& choice, std::size_t field) {
  const std::vector<Cells>& rows = choice.sample.rows;
  const std::string value = joined(rows[0], {field});
  const auto same =
      std::ranges::count_if(rows, [&](const Cells& row) { return joined(row, {field}) == value; });
  const std::string_view name = choice.layout.name_of(field);
  if (std::abs(2 * same - count_of(rows)) > count_of(rows) / 5) return {};
  return fmt::format("{}={}", name.empty() ? choice.option_value(field) : printable(name), printable(value));
}

}  // namespace

void find_unused_columns(ColumnChoice& choice, const Evidence& evidence) {
  Layout& layout = choice.layout;
  bool settled = !layout.end.empty() || layout.duration || layout.event;
  for (const std::size_t field : evidence.spare_fields()) {
    const bool filtered =
        std::ranges::any_of(layout.conditions, [&](const Condition& one) { return one.fields[0] == field; });
    const bool two_valued = evidence.distinct(field) == 2 && !filtered;
    if (two_valued && layout.halving_condition.empty())
      layout.halving_condition = halving_condition(choice, field);
    if (settled || filtered) continue;
    const std::size_t start =
        choice.kind(field) == CellKind::time_of_day ? layout.time.back() : layout.time[0];
    const bool has_words = two_valued && holds_event_words(choice, field);
    // The signs +1 and -1 may be ratings instead, so only their order can show that they are events.
    if ((has_words && choice.kind(field) == CellKind::text) ||
        (two_valued && alternates(choice, evidence, field))) {
      const std::string starts = fmt::format("--where '{}={}'", choice.option_value(field),
                                             printable(joined(choice.sample.rows[0], {field})));
      layout.warnings.push_back(
          fmt::format("column {} seems to say when links appear and go, but every row counts as a contact; "
                      "pass --event {}{}, or count one kind of row with {}",
                      layout.column_text(field), choice.option_value(field),
                      has_words ? "" : " once its values are up and down", starts));
      settled = true;
    } else if (evidence.follows(field, start) && !repeats_time(evidence, field, start) &&
               (choice.meaning(field).role != Role::attribute || names_end(layout.name_of(field)))) {
      layout.warnings.push_back(
          fmt::format("column {} seems to say when contacts end, but each counts at its start only; to count "
                      "it while it lasts, pass --end {}",
                      layout.column_text(field), choice.option_value(field)));
      settled = true;
    }
  }
}

}  // namespace temporank::input
