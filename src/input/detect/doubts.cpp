// Counts the labels and reads the values of each column once. Every statistic then takes time in proportion
// to the rows.
#include "temporank/input/detect/doubts.hpp"

#include <algorithm>

#include "temporank/input/cells/dates.hpp"
#include "temporank/input/detect/column_choice.hpp"

namespace temporank::input {
namespace {

double cell_value(const ColumnChoice& choice, const Cells& row, std::size_t field) {
  const std::string text =
      joined(row, choice.date_groups[field].empty() ? TimeFields{field} : choice.date_groups[field]);
  std::optional<Time> value;
  if (choice.kind(field) == CellKind::date) {
    const Date date = parse_date(text);
    value = date.day_first ? date.day_first : date.month_first;
    const std::string& format =
        choice.options.time_format.empty() ? choice.layout.time_format : choice.options.time_format;
    if (!format.empty()) value = parse_date(text, format) ? parse_date(text, format) : value;
  } else if (choice.kind(field) != CellKind::text) {
    value = choice.kind(field) == CellKind::time_of_day ? parse_time_of_day(text)
                                                        : parse_decimal(text, one_second);
  }
  return value ? static_cast<double>(*value) / one_second : NAN;
}

}  // namespace

Evidence::Evidence(const ColumnChoice& choice) : _choice(choice), _columns(choice.profiles.size()) {
  for (std::size_t field = 0; field < _columns.size(); ++field) {
    Column& column = _columns[field];
    for (const std::vector<Cells>* rows : {&choice.sample.rows, &choice.sample.more_rows}) {
      for (const Cells& row : *rows) {
        std::string_view cell = field < row.size() ? std::string_view(row[field]) : "";
        if (cell.ends_with(".0"))
          cell.remove_suffix(2);  // pandas writes whole numbers so in a column with gaps.
        column.cells.push_back(cell);
        if (cell.empty()) continue;
        ++column.counts[cell];
        ++column.filled;
        column.mean_length +=
            (static_cast<double>(cell.size()) - column.mean_length) / static_cast<double>(column.filled);
      }
    }
    for (const Cells& row : choice.sample.rows) {
      const double value = column.values.emplace_back(cell_value(choice, row, field));
      column.least = std::fmin(column.least, value);
      column.greatest = std::fmax(column.greatest, value);
    }
  }
}

FieldList Evidence::spare_fields() const {
  const Layout& layout = _choice.layout;
  FieldList fields;
  for (std::size_t field = 0; field < _choice.sample.width; ++field) {
    const bool in_a_time = std::ranges::count(layout.time, field) + std::ranges::count(layout.end, field) > 0;
    if (!_choice.is_taken(field) && !in_a_time && _choice.kind(field) != CellKind::empty)
      fields.push_back(field);
  }
  return fields;
}

double Evidence::quantile(std::size_t field, double share) const {
  std::vector<double> values = _columns[field].values;
  std::erase_if(values, [](double value) { return std::isnan(value); });
  std::ranges::sort(values);
  return values.empty() ? NAN
                        : values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
}

bool Evidence::is_row_number(std::size_t field) const {
  const std::vector<double>& values = _columns[field].values;
  std::size_t steps = 0;
  for (std::size_t k = 1; k < values.size(); ++k) steps += values[k] == values[k - 1] + 1 ? 1 : 0;
  return _choice.kind(field) == CellKind::integer && values.size() >= 6 && distinct(field) >= values.size() &&
         3 * steps >= 2 * (values.size() - 1);
}

bool Evidence::is_sorted(std::size_t field, OptionalField group) const {
  const std::vector<double>& values = _columns[field].values;
  std::size_t rises = 0;
  std::size_t falls = 0;
  for (std::size_t k = 1; k < values.size(); ++k) {
    if (group && _columns[*group].cells[k] != _columns[*group].cells[k - 1]) continue;
    rises += values[k] > values[k - 1] ? 1 : 0;
    falls += values[k] < values[k - 1] ? 1 : 0;
  }
  const std::size_t changes = rises + falls;
  const bool in_long_runs = !group && falls == 0 && changes > 0 && values.size() >= enough_rows;
  return in_long_runs || (changes >= (group ? 8 : 5) && 10 * std::min(rises, falls) <= changes);
}

bool Evidence::orders(std::size_t fine, std::size_t coarse) const {
  std::vector<std::pair<double, double>> rows;
  for (std::size_t k = 0; k < _columns[fine].values.size(); ++k) {
    if (!std::isnan(value(fine, k) + value(coarse, k))) rows.emplace_back(value(fine, k), value(coarse, k));
  }
  std::ranges::sort(rows);
  return std::ranges::is_sorted(rows, {}, &std::pair<double, double>::second);
}

bool Evidence::follows(std::size_t end, std::size_t start) const {
  if (_choice.profiles[end].numeric() ? !_choice.profiles[start].numeric()
                                      : _choice.kind(end) != _choice.kind(start))
    return false;
  std::vector<double> lengths;
  for (std::size_t k = 0; k < _columns[end].values.size(); ++k) {
    if (const double length = value(end, k) - value(start, k); !std::isnan(length)) lengths.push_back(length);
  }
  std::ranges::sort(lengths);
  if (lengths.empty() || lengths[lengths.size() / 50] < 0 || lengths.back() == 0) return false;
  if (names_end(_choice.layout.name_of(end))) return true;
  // Without such a name it must vary with the start, and not merely be a larger number.
  const double period = greatest(start) - least(start);
  const double typical = lengths[lengths.size() / 2];
  const bool near = _choice.profiles[start].is_unix_time()
                        ? typical < 1e-3 * least(start)
                        : (_choice.kind(start) == CellKind::date && typical < 86'400);
  return lengths.size() >= 6 && distinct(end) > 2 && !is_row_number(end) && (near || 2 * typical <= period);
}

std::size_t Evidence::common(std::size_t a, std::size_t b) const {
  return static_cast<std::size_t>(std::ranges::count_if(
      _columns[a].counts, [&](const auto& label) { return _columns[b].counts.contains(label.first); }));
}

bool Evidence::share_labels(std::size_t a, std::size_t b) const {
  if (const std::size_t both = common(a, b); both > 0 && 10 * both >= 3 * std::min(distinct(a), distinct(b)))
    return true;
  const bool thin = 2 * distinct(a) > filled(a) || 2 * distinct(b) > filled(b);
  const bool ranges_meet =
      _choice.kind(a) == CellKind::text || (least(a) <= greatest(b) && least(b) <= greatest(a));
  const double shorter = std::min(mean_length(a), mean_length(b));
  return thin && _choice.kind(a) == _choice.kind(b) && ranges_meet && shorter >= 4.5 &&
         std::max(mean_length(a), mean_length(b)) < 1.15 * shorter;
}

double Evidence::affinity(std::size_t a, std::size_t b) const {
  double sum = 0;
  for (const auto& [label, count] : _columns[a].counts) {
    if (const auto other = _columns[b].counts.find(label); other != _columns[b].counts.end())
      sum += std::min(static_cast<double>(count) / static_cast<double>(filled(a)),
                      static_cast<double>(other->second) / static_cast<double>(filled(b)));
  }
  return sum;
}

double Evidence::agreement(std::size_t a, std::size_t b) const {
  const Column& first = _columns[a];
  const Column& other = _columns[b];
  double by_chance = 0;
  for (const auto& [label, count] : first.counts) {
    if (const auto found = other.counts.find(label); found != other.counts.end())
      by_chance += static_cast<double>(count * found->second) / static_cast<double>(first.cells.size());
  }
  double equal = 0;
  for (std::size_t k = 0; k < first.cells.size(); ++k)
    equal += !first.cells[k].empty() && first.cells[k] == other.cells[k] ? 1 : 0;
  return by_chance >= 5 || (equal >= 5 && by_chance > 0) ? equal / by_chance : NAN;
}

bool Evidence::determines(const FieldList& from, const FieldList& to) const {
  std::unordered_map<std::string_view, std::string_view> images;
  for (std::size_t side = 0; side < from.size(); ++side) {
    for (std::size_t k = 0; k < _columns[from[side]].cells.size(); ++k) {
      const std::string_view label = _columns[from[side]].cells[k];
      const std::string_view image = _columns[to[side]].cells[k];
      if (!label.empty() && images.try_emplace(label, image).first->second != image) return false;
    }
  }
  return true;
}

}  // namespace temporank::input
