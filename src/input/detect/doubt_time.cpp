// Looks for a better time than the detected one, and for a time that is only half of the true one.
//
// Dates and Unix times are the strongest evidence, and being sorted is the next. Row numbers, counts and
// weekdays are the usual impostors. A time of day without its day would fold all days into one, and a day
// without its time of day would put all contacts at midnight.
//
// It also finds unused columns that say how long contacts last, or that a row is no contact of its own. Such
// columns are used only when they are named, so leaving one out changes the answer in silence.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "temporank/base/buffer.hpp"
#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/cells/dates.hpp"
#include "temporank/input/detect/column_choice.hpp"
#include "temporank/input/detect/doubts.hpp"

namespace temporank::input {
namespace {

class TimeDoubts {
 public:
  TimeDoubts(ColumnChoice& choice, const Evidence& evidence)
      : _choice(choice),
        _layout(choice.layout),
        _evidence(evidence),
        _time(choice.layout.time[0]),
        _detected(choice.options.time.empty()) {}

  void check() {
    const bool one_field = _layout.time.size() == 1 && !_layout.time_of_day;
    if (one_field) check_lacking_day();
    if (!_detected) return;
    if (one_field) check_lacking_time_of_day();
    for (const std::size_t other : _evidence.spare_fields()) {
      if (is_rival(other)) refuse(other);
    }
    if (_time < _choice.sample.width && _choice.profiles[_time].numeric() && !is_absolute(_time) &&
        !is_named(_time))
      check_unsupported();
  }

 private:
  bool is_named(std::size_t field) const { return _choice.meaning(field).role == Role::time; }
  bool has_whole_name() const {
    return is_named(_time) && _choice.meaning(_time).match == NameMatch::whole_name;
  }
  bool is_constant(std::size_t field) const { return _evidence.least(field) == _evidence.greatest(field); }
  /// Files are often sorted by node first, and by time within each.
  bool is_in_order(std::size_t field) const {
    return _evidence.is_sorted(field) || _evidence.is_sorted(field, _layout.source) ||
           _evidence.is_sorted(field, _layout.target);
  }
  bool is_compact_date(std::size_t field) const {
    return _evidence.least(field) > 19000000 && _evidence.greatest(field) < 21000000 &&
           parse_date(joined(_choice.sample.rows[0], {field}), "%Y%m%d");
  }

  /// Whether the field has dates or Unix times. Phone numbers can look like the latter, but they resemble the
  /// nodes.
  bool is_absolute(std::size_t field) const {
    if (_choice.kind(field) == CellKind::date || is_compact_date(field)) return true;
    return _choice.profiles[field].is_unix_time() && (field == _time || _evidence.is_sorted(field) ||
                                                      (!_evidence.share_labels(field, _layout.source) &&
                                                       !_evidence.share_labels(field, _layout.target)));
  }

  /// Whether the field has a value from 0 to 24 in every row, and enough different ones to be hours.
  bool may_be_hours(std::size_t field) const {
    return _choice.profiles[field].numeric() && _evidence.least(field) >= 0 &&
           _evidence.greatest(field) <= 24 && !_evidence.is_row_number(field);
  }

  /// Whether `inner` rises while `outer` stays the same, and falls back when that moves on, as hours do
  /// within days.
  bool cycles_within(std::size_t inner, std::size_t outer) const {
    std::size_t restarts = 0;
    std::size_t rises = 0;
    for (std::size_t k = 1; k < _choice.sample.rows.size(); ++k) {
      const double step = _evidence.value(outer, k) - _evidence.value(outer, k - 1);
      const double change = _evidence.value(inner, k) - _evidence.value(inner, k - 1);
      if (step < 0 || (step == 0 && change < 0)) return false;
      restarts += step > 0 && change < 0 ? 1 : 0;
      rises += step == 0 && change > 0 ? 1 : 0;
    }
    return rises >= 5 && (restarts > 0 || is_constant(outer));
  }

  std::string option_text(std::size_t field) const {
    const TimeFields fields =
        _choice.date_groups[field].empty() ? TimeFields{field} : _choice.date_groups[field];
    return fmt::format("{} ('{}')", option("time", _choice.option_value(field)),
                       printable(joined(_choice.sample.rows[0], fields), 40));
  }

  std::string both_option(std::size_t days, std::size_t hours) const {
    return option("time", _choice.option_value(days) + "," + _choice.option_value(hours));
  }

  [[noreturn]] void refuse(std::size_t other) const {
    reject("its time may be in column {} or in column {}; pass either {}, or {}", _layout.column_text(other),
           _layout.column_text(_time), option_text(other), option_text(_time));
  }

  void check_lacking_day() {
    const bool is_clock = _choice.kind(_time) == CellKind::time_of_day;
    // Numbers up to 240000 may be times of day too, in seconds or written as HHMMSS.
    if (!is_clock && (!_choice.profiles[_time].numeric() || _evidence.greatest(_time) > 240'000)) return;
    FieldList fields = _evidence.spare_fields();
    if (const OptionalField date = _choice.path_date(false); date && date != _time) fields.push_back(*date);
    for (const std::size_t days : fields) {
      const bool is_date = _choice.kind(days) == CellKind::date;
      const bool cycles = (is_date || _choice.kind(days) == CellKind::integer) && !is_constant(days) &&
                          cycles_within(_time, days);
      const bool goes_on = !is_constant(days) && _evidence.orders(_time, days);
      if (!cycles && (goes_on || !(days >= _choice.sample.width || names_day(_layout.name_of(days)))))
        continue;
      const bool joins = is_clock || may_be_hours(_time);
      const std::string message =
          fmt::format("column {} is not used for the time; if column {} starts again each day, {}",
                      _layout.column_text(days), _layout.column_text(_time),
                      joins ? "pass " + both_option(days, _time) : "join the two into one");
      if (_detected && (is_clock || cycles || (joins && names_hours(_layout.name_of(_time)))))
        reject("{}, and if not, pass {}", message, option_text(_time));
      _layout.warnings.push_back(message);
      return;
    }
    _layout.lacks_dates = is_clock && _detected;
  }

  void check_lacking_time_of_day() {
    const bool is_date = _choice.kind(_time) == CellKind::date || is_compact_date(_time);
    if (!is_date && (_choice.kind(_time) != CellKind::integer || is_absolute(_time))) return;
    for (std::size_t k = 0; k < _choice.sample.rows.size() && _choice.kind(_time) == CellKind::date; ++k) {
      if (std::fmod(_evidence.value(_time, k), 86'400) > 0) return;
    }
    const bool is_day = is_date || names_day(_layout.name_of(_time));
    for (const std::size_t other : _evidence.spare_fields()) {
      const bool is_clock =
          _choice.kind(other) == CellKind::time_of_day && _choice.meaning(other).role != Role::attribute;
      const bool fills_a_day = is_day && _evidence.greatest(other) == 23 && _evidence.least(other) == 0 &&
                               _evidence.distinct(other) > 12;
      const bool is_hours = may_be_hours(other) && (cycles_within(other, _time) || fills_a_day ||
                                                    (is_day && names_hours(_layout.name_of(other))));
      const bool is_finer = is_date && is_absolute(other) &&
                            _evidence.distinct(other) > _evidence.distinct(_time) &&
                            _evidence.orders(other, _time) && !names_end(_layout.name_of(other));
      if (!(is_clock && (is_day || cycles_within(other, _time))) && !is_hours && !is_finer) continue;
      _layout.unused_time_of_day = fmt::format(
          "column {} seems to hold days, and the time of day in column {} is not used; pass either {}, or {}",
          _layout.column_text(_time), _layout.column_text(other),
          is_finer ? option_text(other) : both_option(_time, other), option_text(_time));
      _day_part = other;
      return;
    }
  }

  bool is_rival(std::size_t other) const {
    const bool holds_values = _choice.kind(other) == CellKind::date || _choice.profiles[other].numeric();
    const bool too_few = _choice.sample.rows.size() < 6;
    if (!holds_values || other == _day_part || _choice.meaning(other).role == Role::attribute ||
        _choice.meaning(other).role == Role::index || _evidence.is_row_number(other) ||
        (is_constant(other) && !too_few) || _evidence.follows(other, _time) ||
        _choice.kind(_time) == CellKind::time_of_day)
      return false;
    if (_time >= _choice.sample.width) return false;
    if (is_absolute(_time) || _layout.time.size() > 1) return is_absolute(other) && rivals_date(other);
    return is_absolute(other) ? date_rivals_number(other) : !too_few && rivals_number(other);
  }

  /// Both columns have dates or Unix times.
  bool rivals_date(std::size_t other) const {
    if (has_whole_name() || _evidence.orders(_time, other)) return false;
    if (is_named(_time)) return is_in_order(other) && !is_in_order(_time);
    return _evidence.follows(_time, other) || is_in_order(other) || !is_in_order(_time);
  }

  bool date_rivals_number(std::size_t date) const {
    if (_evidence.is_row_number(_time)) return true;
    const bool as_fine = 2 * _evidence.distinct(_time) > _evidence.distinct(date) ||
                         (has_whole_name() && _evidence.distinct(_time) > 31);
    if (_evidence.orders(date, _time) || _evidence.orders(_time, date))
      return !as_fine || (!is_named(_time) && _evidence.distinct(_time) == _evidence.filled(_time));
    if (is_in_order(date)) return true;
    return !is_named(_time) ||
           !(is_in_order(_time) ||
             (has_whole_name() && _choice.kind(date) != CellKind::date && _evidence.distinct(_time) > 7));
  }

  /// Neither column has dates or Unix times.
  bool rivals_number(std::size_t other) const {
    // An attribute of a node, such as its class, is sorted if the file is sorted by node.
    for (const std::size_t node : {_layout.source, _layout.target}) {
      if (2 * _evidence.distinct(node) < _evidence.filled(node) && _evidence.determines({node}, {other}))
        return false;
    }
    const bool finer = _evidence.distinct(other) > 2 * _evidence.distinct(_time);
    if (_evidence.is_row_number(_time)) return _evidence.is_sorted(other) || !is_named(_time);
    if (has_whole_name()) return false;
    if (_evidence.is_sorted(other))
      return !is_in_order(_time) ||
             (!is_named(_time) && _evidence.distinct(other) >= _evidence.distinct(_time)) ||
             (!is_named(_time) && _evidence.distinct(_time) == _evidence.filled(_time)) ||
             (finer && _evidence.distinct(_time) <= 7);
    return !is_named(_time) && !is_in_order(_time) &&
           (is_in_order(other) || (finer && _choice.sample.rows.size() >= enough_rows));
  }

  /// The time was taken for lack of another column, and neither its name nor the size of its numbers speaks
  /// for it.
  void check_unsupported() {
    const OptionalField date = _choice.path_date(false);
    if (date && !is_in_order(_time)) refuse(*date);
    const bool has_name = !_layout.name_of(_time).empty() && !parse_decimal(_layout.name_of(_time), 1);
    const std::string remedy =
        fmt::format("name the time with {}, or if the file has none and is one snapshot, pass {}",
                    option("time"), flag("snapshot-files"));
    if (has_name && _evidence.is_row_number(_time))
      reject("column {} would be the time, but it only numbers the rows; {}", _layout.column_text(_time),
             remedy);
    // Weights do not come before the nodes, and seldom have as many different values as there are rows.
    const bool many_values = _choice.kind(_time) == CellKind::integer &&
                             10 * _evidence.distinct(_time) > 9 * _evidence.filled(_time);
    if (is_in_order(_time) || is_constant(_time) || _evidence.filled(_time) < 6 ||
        (!has_name && (_time < _layout.source || many_values)))
      return;
    _layout.warnings.push_back(fmt::format(
        "column {} is taken for the time, but it is not in order, and may be a count or a weight; {}",
        _layout.column_text(_time), remedy));
  }

  ColumnChoice& _choice;
  Layout& _layout;
  const Evidence& _evidence;
  std::size_t _time;
  bool _detected;
  OptionalField _day_part;  // the column that `Layout::unused_time_of_day` speaks of
};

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

void doubt_time(ColumnChoice& choice, const Evidence& evidence) {
  TimeDoubts(choice, evidence).check();
}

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
      const std::string starts = option(
          "where", choice.option_value(field) + "=" + printable(joined(choice.sample.rows[0], {field})));
      layout.warnings.push_back(
          fmt::format("column {} seems to say when links appear and go, but every row counts as a contact; "
                      "pass {}{}, or count one kind of row with {}",
                      layout.column_text(field), option("event", choice.option_value(field)),
                      has_words ? "" : " once its values are up and down", starts));
      settled = true;
    } else if (evidence.follows(field, start) && !repeats_time(evidence, field, start) &&
               (choice.meaning(field).role != Role::attribute || names_end(layout.name_of(field)))) {
      layout.warnings.push_back(
          fmt::format("column {} seems to say when contacts end, but each counts at its start only; to count "
                      "it while it lasts, pass {}",
                      layout.column_text(field), option("end", choice.option_value(field))));
      settled = true;
    }
  }
}

}  // namespace temporank::input
