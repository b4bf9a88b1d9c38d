// The general path of the conversion.
#include "temporank/input/rows/row_converter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/bytes/stream.hpp"
#include "temporank/input/cells/numbers.hpp"
#include "temporank/input/detect/names.hpp"

namespace temporank::input {
namespace {

std::string ambiguous_comma() {
  return fmt::format("may have a decimal or a thousands comma; pass either {}, or {}", flag("decimal-comma"),
                     flag("decimal-comma", false));
}

/// The remedy for a time that cannot be read.
std::string advice_on_time(std::string_view text) {
  const std::string format = format_for({std::string(text)});
  if (!format.empty()) return "if the dates are like this one, pass " + option("time-format", format);
  return fmt::format("correct it, or check {} and {}", option("time"), option("time-format"));
}

/// An end that is missing or infinite means that the contact had not ended when the data was collected.
bool is_open(std::string_view end) {
  if (!end.empty() && is_digit(end.back())) return false;
  const std::string word = lower_case(end.substr(end.starts_with('+') ? 1 : 0));
  return is_missing(end) || word == "inf" || word == "infinity";
}

/// The time that a folder such as day=2024-03-01 gives all rows of its files, in the clock's unit. It returns
/// nothing for a date with two readings, whose rows must be counted to find out their order.
std::optional<std::int64_t> time_in_path(const Layout& layout) {
  if (layout.time.size() != 1 || layout.time[0] < layout.first_path_field) return {};
  const std::string& value = layout.path_columns[layout.time[0] - layout.first_path_field].value;
  std::optional<Time> time;
  if (!layout.clock.dates) {
    if (std::ranges::all_of(value, is_digit)) time = parse_decimal(value, layout.clock.unit);
  } else if (const Date date = parse_date(value); date.day_first == date.month_first) {
    time = date.day_first;
  }
  const auto whole = static_cast<std::int64_t>(time.value_or(0) / layout.clock.unit);
  return Time{whole} * layout.clock.unit == time ? std::optional(whole) : std::nullopt;
}

RowConverter::TimeForm time_form_of(const Layout& layout, const ReadOptions& options) {
  using TimeForm = RowConverter::TimeForm;
  if (layout.time.size() > 1 || layout.time_of_day || !layout.end.empty() || layout.duration ||
      layout.event || !layout.time_format.empty() || !layout.reversals.empty() ||
      !options.split_targets.empty() || (layout.weight && layout.decimal_comma == true))
    return TimeForm::other;
  if (layout.time.empty() || time_in_path(layout)) return TimeForm::fixed;
  return layout.clock.dates ? TimeForm::iso_date : TimeForm::whole_number;
}

}  // namespace

std::string with_last_resort(const std::string& message) {
  bool has_remedy = false;
  spelled(message, [&](const Mention& mention) {
    has_remedy = has_remedy || mention.kind != Mention::Kind::name;
    return std::string();
  });
  return has_remedy ? message : fmt::format("{} ({} drops such rows)", message, flag("skip-bad-rows"));
}

RowConverter::RowConverter(Layout layout, const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
                           RowCounts& row_counts)
    : _layout(std::move(layout)),
      _fixed_time(time_in_path(_layout).value_or(snapshot)),
      _rows(rows),
      _row_counts(row_counts),
      _fields(_layout.used_fields()),
      _cells(_fields.back() + 1),
      _path_cells(_layout.path_columns.size()),
      _excluded{{{options.exclude, _layout.bipartite ? "left:" : ""},
                 {options.exclude, _layout.bipartite ? "right:" : ""}}},
      _split_targets(options.split_targets),
      _has_filters(!_layout.conditions.empty() || !options.exclude.empty()),
      _date_order_unknown(_layout.clock.dates && _layout.time_format.empty() &&
                          _layout.order == DateOrder::unknown),
      _time_form(time_form_of(_layout, options)),
      _time_field(_layout.time.empty() ? 0 : _layout.time[0]) {
  _row_counts.exclusions.resize(options.exclude.size());
  for (; !_fields.empty() && _fields.back() >= _layout.first_path_field; _fields.pop_back()) {
    const std::size_t column = _fields.back() - _layout.first_path_field;
    const std::string& value = _layout.path_columns[column].value;
    _path_cells[column] = value + std::string(text_padding, '\0');
    _cells[_fields.back()] = {_path_cells[column].data(), value.size()};
  }
}

void RowConverter::append_usual_rows(std::size_t count, const std::uint64_t* keys, const std::int64_t* times,
                                     const double* weights) {
  _rows.time.push_whole({times, count});
  if (_date_order_unknown) _rows.time_month_first.push_whole({times, count});
  if (_layout.weight) append(_rows.weight, weights, count);
  append(_rows.labels.keys, keys, 2 * count);
}

/// Looks up a source (side 0) or a target, and counts the exclusion.
bool RowConverter::is_excluded(std::size_t side, std::string_view label) {
  const std::optional<std::size_t> found = label.empty() ? std::nullopt : _excluded[side].find(label);
  if (found) ++_row_counts.exclusions[*found];
  return found.has_value();
}

std::optional<bool> RowConverter::passes_filters() {
  // A cell that cannot be compared makes the row bad only if no other condition drops it.
  const Condition* undecided = nullptr;
  for (const Condition& condition : _layout.conditions) {
    const std::optional<bool> holds = condition.holds(joined_cells(condition.fields));
    if (!holds) undecided = &condition;
    if (holds != false) continue;
    ++_row_counts.dropped.filtered;
    return false;
  }
  // The items of a list of targets are looked up later, one by one.
  const bool source_excluded = is_excluded(0, _cells[_layout.source]);
  const bool excluded = (_split_targets.empty() && is_excluded(1, _cells[_layout.target])) || source_excluded;
  _row_counts.dropped.excluded += excluded ? 1 : 0;
  if (excluded || undecided == nullptr) return !excluded;
  bad_value(undecided->fields[0], joined_cells(undecided->fields),
            fmt::format("cannot be compared with the value of {}; correct it, or check that option",
                        option("where")));
  return {};
}

/// Does the work of `push_labels` for equal labels, and for those that cannot be packed, are not UTF-8, or
/// need the prefix of their side in a bipartite network.
bool RowConverter::push_text_labels(std::string_view source, std::uint64_t packed_source,
                                    std::string_view target, std::uint64_t packed_target, bool reversed) {
  if (!is_utf8(source) || !is_utf8(target)) {
    ++_row_counts.recoded_labels;
    return push_text_labels(as_utf8(source), packed_source, as_utf8(target), packed_target, reversed);
  }
  if (_layout.bipartite) {
    _rows.labels.push((_joined = reversed ? "right:" : "left:") += source, 0);
    _rows.labels.push((_joined = reversed ? "left:" : "right:") += target, 0);
    return true;
  }
  if (source == target) {
    ++_row_counts.dropped.self_contacts;
    return false;
  }
  _rows.labels.push(source, packed_source);
  _rows.labels.push(target, packed_target);
  return true;
}

bool RowConverter::convert_any(const KnownValues& known) {
  const std::string_view source = _cells[_layout.source];
  const std::string_view target = _cells[_layout.target];
  if (source.empty() || target.empty()) {
    ++_row_counts.dropped.empty_cells;
    return true;
  }
  RowValues values;
  if (!read_values(known, values)) return false;
  bool reversed = !_layout.reversals.empty();
  for (const Condition& condition : _layout.reversals) {
    const std::optional<bool> holds = condition.holds(joined_cells(condition.fields));
    if (!holds)
      return bad_value(
          condition.fields[0], joined_cells(condition.fields),
          fmt::format("cannot be compared with the value of {}; correct it, or check that option",
                      option("reverse-where")));
    reversed = reversed && *holds;
  }
  if (_split_targets.empty()) {
    push_contact(source, target, reversed, values);
    return true;
  }
  const std::vector<std::string_view> items = items_in(target, _split_targets);
  _row_counts.dropped.empty_cells += items.empty() ? 1 : 0;
  for (const std::string_view item : items) {
    if (is_excluded(1, item)) {
      ++_row_counts.dropped.excluded;
    } else {
      push_contact(source, item, reversed, values);
    }
  }
  return true;
}

void RowConverter::push_contact(std::string_view source, std::string_view target, bool reversed,
                                const RowValues& values) {
  if (reversed) std::swap(source, target);
  if (values.weight == 0) {
    ++(source == target && !_layout.bipartite ? _row_counts.dropped.self_contacts
                                              : _row_counts.dropped.zero_weights);
  } else if (push_text_labels(source, LabelList::pack(source), target, LabelList::pack(target), reversed)) {
    push_values(values);
  }
}

void RowConverter::push_values(const RowValues& values) {
  const bool undecided = date_order_unknown();
  _rows.time.push(values.start.time);
  if (undecided) _rows.time_month_first.push(values.start.month_first);
  if (!_layout.end.empty() || _layout.duration) {
    _rows.stop.push(values.stop.time);
    if (undecided) _rows.stop_month_first.push(values.stop.month_first);
  }
  if (_layout.weight) _rows.weight.push_back(values.weight);
  if (_layout.event) _rows.event.push_back(values.event);
}

/// The view is valid until the next call.
std::string_view RowConverter::joined_cells(const TimeFields& fields) {
  if (fields.size() == 1) return _cells[fields[0]];
  _joined = _cells[fields[0]];
  for (std::size_t k = 1; k < fields.size(); ++k) (_joined += ' ') += _cells[fields[k]];
  return _joined;
}

bool RowConverter::read_values(const KnownValues& known, RowValues& values) {
  for (const std::size_t field : {_layout.source, _layout.target}) {
    if (_cells[field].size() > max_label_bytes)
      return bad_value(field, _cells[field], "is a label of over 1 MB; shorten it, or check the quotes");
  }
  values.start.time = values.start.month_first = known.time.value_or(Time{_fixed_time} * one_second);
  values.weight = known.weight.value_or(1);
  if (!known.time && !_layout.time.empty() && !read_time(_layout.time, _layout.time_of_day, values.start))
    return false;
  if (!read_stop(known, values) || (_layout.weight && !known.weight && !read_weight(values.weight)))
    return false;
  if (!_layout.event) return true;
  values.event = event_of(_cells[*_layout.event]);
  return values.event != 0 || bad_value(*_layout.event, _cells[*_layout.event],
                                        "is not an event; use +1 and -1, up and down, or add and remove");
}

/// Reads a date if the layout has dates. Otherwise reads a count of days if a time of day follows, and else a
/// number, a time of day, or H:MM:SS with any number of hours.
bool RowConverter::read_time(const TimeFields& fields, std::optional<std::size_t> time_of_day,
                             TimeReadings& readings) {
  for (std::size_t k = 1; k < fields.size(); ++k) {
    if (_cells[fields[k]].empty()) return bad_value(fields[k], "", "is not a time of day; fill it in");
  }
  const std::string_view text = joined_cells(fields);
  if (_layout.clock.dates)
    return read_date(text, fields[0], readings) && (!time_of_day || add_time_of_day(*time_of_day, readings));
  if (!_layout.decimal_comma && comma_is_ambiguous(text))
    return bad_value(fields[0], text, ambiguous_comma());
  const std::optional<std::string> plain =
      _layout.decimal_comma == false ? ungrouped(text, ',') : std::nullopt;
  std::optional<Time> time = parse_decimal(plain ? *plain : text, time_of_day ? one_day : _layout.clock.unit);
  if (time_of_day && (!time || *time % one_day != 0))
    return bad_value(fields[0], text,
                     "is neither a date nor a count of days; correct it, or check " + option("time"));
  if (!time) time = parse_time_of_day(text);
  if (!time && text.find(':') != std::string_view::npos) time = parse_span(text, one_second);
  if (!time) return bad_value(fields[0], text, "is not a time; " + advice_on_time(text));
  readings.time = *time;
  return !time_of_day || add_time_of_day(*time_of_day, readings);
}

/// Six digits are HHMMSS. Any other number above 24 may be HHMM or a count of minutes, so it is refused
/// rather than taken for hours.
bool RowConverter::add_time_of_day(std::size_t field, TimeReadings& readings) {
  const std::string_view text = _cells[field];
  std::optional<Time> time;
  if (text.size() == 6 && std::ranges::all_of(text, is_digit)) {
    time = parse_time_of_day(fmt::format("{}:{}:{}", text.substr(0, 2), text.substr(2, 2), text.substr(4)));
  } else {
    time = parse_decimal(text, 3600 * one_second);
    if (!time) time = parse_time_of_day(text);
  }
  if (!time || *time < 0 || *time > one_day)
    return bad_value(
        field, _cells[field],
        "is neither a time of day nor a number of hours up to 24; correct it, or check " + option("time"));
  readings.time += *time;
  readings.month_first += *time;
  return true;
}

/// Reads a date, and counts which orders of day and month it allows. `field` is for the message.
bool RowConverter::read_date(std::string_view text, std::size_t field, TimeReadings& readings) {
  if (!_layout.time_format.empty()) {
    const std::optional<Time> time = parse_date(text, _layout.time_format);
    readings.time = time.value_or(0);
    return time || bad_value(field, text,
                             fmt::format("is not a date like '{}'; check {}", _layout.time_format,
                                         option("time-format")));
  }
  const Date date = parse_date(text);
  if (!date.valid()) return bad_value(field, text, "is not a date; " + advice_on_time(text));
  const std::array<int, 2> before = _last_outer_numbers.value_or(date.outer_numbers);
  _last_outer_numbers = date.outer_numbers;
  _row_counts.never_year_first += date.year_first ? 0 : 1;
  _row_counts.excess_of_last_changes +=
      (before[1] != date.outer_numbers[1] ? 1 : 0) - (before[0] != date.outer_numbers[0] ? 1 : 0);
  if (!date.month_first) {
    ++_row_counts.only_day_first;
  } else if (!date.day_first) {
    ++_row_counts.only_month_first;
  } else if (date.day_first != date.month_first) {
    ++_row_counts.either_order;
  }
  if (_layout.order == DateOrder::unknown) {
    readings = {date.day_first.value_or(date.month_first.value_or(0)),
                date.month_first.value_or(date.day_first.value_or(0))};
    return true;
  }
  const bool day_first = _layout.order == DateOrder::day_first;
  const std::optional<Time>& time = day_first ? date.day_first : date.month_first;
  readings.time = time.value_or(0);
  return time || bad_value(field, text,
                           fmt::format("is not a {}-first date, as earlier ones are; correct it",
                                       day_first ? "day" : "month"));
}

/// Reads the end of an interval from the end or duration column, if there is one.
bool RowConverter::read_stop(const KnownValues& known, RowValues& values) {
  if (!_layout.end.empty()) {
    const std::size_t field = _layout.end_time_of_day.value_or(_layout.end.back());
    const std::optional<Time> end = !known.end && is_open(_cells[field]) ? open_end : known.end;
    values.stop = {end.value_or(0), end.value_or(0)};
    if (!end && !read_time(_layout.end, _layout.end_time_of_day, values.stop)) return false;
    return values.stop.time >= values.start.time ||
           (_date_order_unknown && values.stop.month_first >= values.start.month_first) ||
           bad_value(_layout.end[0],
                     end ? time_text(*end, _layout.clock) : std::string(joined_cells(_layout.end)),
                     "is before the start; correct it, or check " + option("end"));
  }
  if (!_layout.duration) return true;
  std::string_view text = _cells[*_layout.duration];
  if (!known.duration && !read_amount(*_layout.duration, text)) return false;
  const std::optional<Time> span = known.duration ? known.duration : parse_span(text, _layout.clock.unit);
  if (!span || *span < 0)
    return bad_value(*_layout.duration, text, "is not a duration of zero or more; correct it");
  values.stop = {values.start.time + *span, values.start.month_first + *span};
  return true;
}

/// Sets `number` to a weight or a duration without the marks between its thousands. It is valid until the
/// next call.
bool RowConverter::read_amount(std::size_t field, std::string_view& number) {
  const std::string_view text = _cells[field];
  if (!_layout.decimal_comma && comma_is_ambiguous(text)) return bad_value(field, text, ambiguous_comma());
  _ungrouped = ungrouped(text, _layout.decimal_comma == true ? '.' : ',');
  number = _ungrouped ? *_ungrouped : text;
  return true;
}

bool RowConverter::read_weight(double& weight) {
  const std::size_t field = _layout.weight.value_or(0);
  std::string_view text;
  if (!read_amount(field, text)) return false;
  weight = parse_real(text, text.find(',') == std::string_view::npos ? '.' : ',').value_or(NAN);
  if (std::isnan(weight)) {
    return bad_value(field, _cells[field], "is not a weight; correct it, or check " + option("weight"));
  }
  if (weight < 0)
    return bad_value(field, text,
                     fmt::format("is a negative weight; correct it, or pass {} or {}",
                                 option("weight", "none"), option("event")));
  // A weight such as 1e-999 is parsed as zero, but has a nonzero digit before its exponent.
  const bool underflowed = weight == 0 && text.find_first_of("123456789") < text.find_first_of("eE");
  if (underflowed || (weight != 0 && !is_ordinary_weight(weight))) {
    return bad_value(field, text, "is a weight outside 1e-100 to 1e100; rescale the weights");
  }
  return true;
}

bool RowConverter::bad_value(std::size_t field, std::string_view value, std::string_view cause) {
  _cause = fmt::format(", column {}: '{}' {}", _layout.column_text(field), printable(as_utf8(value)), cause);
  return false;
}

}  // namespace temporank::input
