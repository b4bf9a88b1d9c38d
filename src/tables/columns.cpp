#include "temporank/tables/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <numeric>

#include "temporank/base/error.hpp"
#include "temporank/tables/dates.hpp"
#include "temporank/tables/fields.hpp"
#include "temporank/tables/guess.hpp"
#include "temporank/tables/names.hpp"

namespace temporank::tables {
namespace {

using Field = std::optional<std::size_t>;
using Fields = std::vector<std::size_t>;

class ColumnDetector {
 public:
  ColumnDetector(const Sample& sample, const ReadOptions& options)
      : _sample(sample), _options(options), _profiles(profile_fields(sample, options)), _parts(sample.width) {
    _layout.separator = sample.separator;
    _layout.header = sample.header;
    _layout.width = sample.width;
    if (sample.separator == blanks) find_spread_dates();
    align_header();
    find_named_date_and_time();
  }

  Layout choose() && {
    _source = named("--source", _options.source);
    _target = named("--target", _options.target);
    _time = named("--time", _options.time);
    _end = named("--end", _options.end);
    _layout.duration = named("--duration", _options.duration);
    _layout.event = named("--event", _options.event);
    if (_options.weight != "none") _layout.weight = named("--weight", _options.weight);
    follow_konect();
    if (_sample.width < (_options.snapshot_files ? 2U : 3U)) {
      reject(
          "its rows have {} field{}, such as '{}', and a contact needs a time and two nodes; check "
          "--separator, "
          "or pass --snapshot-files if each file is one snapshot",
          _sample.width, _sample.width == 1 ? "" : "s", first_row());
    }
    follow_names();
    follow_values();
    _layout.source = _source.value_or(0);
    _layout.target = _target.value_or(0);
    if (_time) _layout.time = time_fields(*_time);
    if (_end) _layout.end = time_fields(*_end);
    require_distinct();
    if (_time) mind_day_column();
    return std::move(_layout);
  }

 private:
  std::string first_row() const { return printable(fmt::format("{}", fmt::join(_sample.rows[0], " "))); }

  bool spell_dates(const TimeFields& fields) const {
    std::size_t good = 0;
    const std::size_t rows = std::min<std::size_t>(_sample.rows.size(), 50);
    for (std::size_t k = 0; k < rows; ++k) {
      const Cells& row = _sample.rows[k];
      if (fields.back() >= row.size()) continue;
      const std::string& last = row[fields.back()];
      const bool label_like = !last.empty() && (last[0] == '+' || last[0] == '-') && last.size() < 5;
      const std::string text = joined(row, fields);
      const bool marked = text.find_first_not_of("0123456789 ") != std::string::npos ||
                          meaning(fields.back()).role == Role::time;
      good +=
          !label_like && (_options.time_format.empty() ? marked && parse_date(text).valid()
                                                       : parse_date(text, _options.time_format).has_value())
              ? 1
              : 0;
    }
    return 2 * good > rows;
  }

  /// Between blanks, one date may take several fields: 13 Jun 2019 9:35 PM.
  void find_spread_dates() {
    for (std::size_t first = 0; first < _sample.width; ++first) {
      for (std::size_t count = std::min<std::size_t>(6, _sample.width - first); count > 1; --count) {
        TimeFields fields(count);
        std::iota(fields.begin(), fields.end(), first);
        if (_sample.width - count < 2 || !spell_dates(fields)) continue;
        join(fields);
        first = fields.back();
        break;
      }
    }
  }
  /// 20240301 beside 093000 is a date only if the names say so.
  void find_named_date_and_time() {
    for (std::size_t field = 0; field + 1 < _sample.width; ++field) {
      if (_profiles[field].kind == CellKind::integer && meaning(field).role == Role::time &&
          meaning(field + 1).role == Role::time && spell_dates({field, field + 1})) {
        join({field, field + 1});
      }
    }
  }
  void join(const TimeFields& fields) {
    for (const std::size_t field : fields) {
      _profiles[field] = {field == fields[0] ? CellKind::date : CellKind::empty, {}};
      _parts[field] = fields;
    }
  }
  bool continues_date(std::size_t field) const { return !_parts[field].empty() && _parts[field][0] != field; }

  void align_header() {
    Cells& header = _layout.header;
    if (header.empty()) return;
    for (std::size_t field = 0; field < _sample.width && header.size() < _sample.width; ++field) {
      if (continues_date(field) && field <= header.size()) {
        header.insert(header.begin() + static_cast<std::ptrdiff_t>(field), header[field - 1]);
      }
    }
    if (header.size() + 1 == _sample.width && (_profiles[0].counts_rows() || _layout.separator == blanks)) {
      const bool row_names =
          _profiles[0].counts_rows() && _profiles.back().kind != CellKind::empty && _sample.rows.size() > 1;
      if (row_names) header.insert(header.begin(), "");  // R leaves them out of the header
    }
    _layout.width = _layout.separator == blanks ? _sample.width : header.size();
  }

  Field named(std::string_view option, const std::string& name) const {
    if (name.empty()) return {};
    const Cells& header = _layout.header;
    std::size_t position = 0;
    const auto parsed = std::from_chars(name.data(), name.data() + name.size(), position);
    if (parsed.ptr == name.data() + name.size()) {
      if (position >= 1 && position <= _sample.width) return position - 1;
      reject("{} {}: its rows have {} fields, counted from 1, such as '{}'", option, name, _sample.width,
             first_row());
    }
    for (const bool exactly : {true, false}) {
      Fields found;
      for (std::size_t field = 0; field < std::min(header.size(), _sample.width); ++field) {
        const bool repeat = continues_date(field) && !found.empty();
        if (!repeat && (exactly ? header[field] == name : same_name(header[field], name)))
          found.push_back(field);
      }
      if (found.size() == 1) return found[0];
      if (found.size() > 1)
        reject("{} '{}' names {} columns; give a position from 1", option, name, found.size());
    }
    if (header.empty()) reject("{} '{}': it has no header; give a position from 1", option, name);
    reject("{} '{}': no such column; it has {}", option, name,
           printable(fmt::format("{}", fmt::join(header, ", ")), 300));
  }

  void follow_konect() {
    const std::string declared = lower_case(_sample.first_comment);
    const std::size_t start = std::min(declared.find_first_not_of("% \t"), declared.size());
    const std::string format = declared.substr(start, declared.find_first_of(" \t", start) - start);
    if (!declared.starts_with('%') || (format != "sym" && format != "asym" && format != "bip")) return;
    _layout.bipartite = format == "bip";
    if (!_source && !_target) std::tie(_source, _target) = std::pair(0U, 1U);
    if (!_time && !_options.snapshot_files) {
      if (_sample.width == 3 && declared.find("unweighted") != std::string::npos && !is_taken(2)) {
        _time = 2;
      } else if (_sample.width < 4) {
        reject("this KONECT file has no fourth column of times; pass --time if another column holds them");
      } else {
        _time = 3;
      }
    }
    if (_sample.width < 3 || is_taken(2) || !_options.weight.empty()) return;
    (declared.find("dynamic") != std::string::npos && !_options.snapshot_files ? _layout.event
                                                                               : _layout.weight) = 2;
  }

  bool is_taken(std::size_t field) const {
    for (const Field& used :
         {_time, _source, _target, _end, _layout.weight, _layout.duration, _layout.event}) {
      if (used == field) return true;
    }
    return continues_date(field);
  }

  Meaning meaning(std::size_t field) const {
    return field < _layout.header.size() ? meaning_of(_layout.header[field]) : Meaning{};
  }

  /// The free fields whose names most surely have `role`.
  Fields named_as(Role role) const {
    for (const int certainty : {2, 1}) {
      Fields found;
      for (std::size_t field = 0; field < _sample.width; ++field) {
        const CellKind kind = _profiles[field].kind;
        const bool fits = role == Role::time ? kind != CellKind::empty : kind != CellKind::date;
        if (fits && !is_taken(field) && meaning(field).role == role &&
            meaning(field).certainty == certainty) {
          found.push_back(field);
        }
      }
      if (!found.empty()) return found;
    }
    return {};
  }

  [[noreturn]] void reject_choice(std::string_view what, std::string_view option,
                                  const Fields& fields) const {
    std::vector<std::string> texts;
    for (const std::size_t field : fields) texts.push_back(_layout.column_text(field));
    reject("the {} may be in column {}; choose with {}", what, fmt::join(texts, " or "), option);
  }

  /// Whether field `date` only spells out the seconds since 1970 in field `epoch`, in some zone.
  bool repeats_as_date(std::size_t epoch, std::size_t date) const {
    return std::ranges::all_of(_sample.rows, [&](const Cells& row) {
      const std::optional<Time> exact = parse_decimal(joined(row, {epoch}), second);
      const auto near = [&](const std::optional<Time>& time) {
        return exact && time && *time > *exact - 2 * day && *time < *exact + day;
      };
      const Date spelt = parse_date(joined(row, {date}));
      return near(spelt.day_first) || near(spelt.month_first);
    });
  }

  /// A clock that starts again each day would fold all days into one.
  void mind_day_column() {
    const ColumnProfile& time = _profiles[_layout.time[0]];
    const bool clock = time.kind == CellKind::time_of_day;
    if (!clock && (!time.numeric() || std::ranges::max(time.numbers) > 240'000)) return;
    for (std::size_t field = 0; field < std::min(_layout.header.size(), _sample.width); ++field) {
      const std::string& name = _layout.header[field];
      if (is_taken(field) || (!same_name(name, "day") && !same_name(name, "date"))) continue;
      const std::string doubt = fmt::format(
          "column {} is not used for the time; if column {} starts again each day, join the two into one",
          _layout.column_text(field), _layout.column_text(_layout.time[0]));
      if (clock && _options.time.empty()) reject("{}, and if not, pass --time", doubt);
      _layout.warnings.push_back(doubt);
    }
  }

  void follow_names() {
    if (!_time && !_options.snapshot_files) {
      Fields times = named_as(Role::time);
      const auto has_kind = [&](CellKind kind) {
        return [this, kind](std::size_t f) { return _profiles[f].kind == kind; };
      };
      if (std::any_of(times.begin(), times.end(), has_kind(CellKind::date))) {
        std::erase_if(times, has_kind(CellKind::time_of_day));
      }
      if (times.size() == 2 && repeats_as_date(times[1], times[0])) times.erase(times.begin());
      if (times.size() == 2 && repeats_as_date(times[0], times[1])) times.pop_back();
      if (times.size() > 1) reject_choice("time", "--time", times);
      if (!times.empty()) _time = times[0];
    }
    Fields sources = _source ? Fields{} : named_as(Role::source);
    Fields targets = _target ? Fields{} : named_as(Role::target);
    const auto keep_paired = [&](Fields& fields, const Fields& others) {
      if (fields.size() < 2) return;
      Fields paired;
      std::copy_if(fields.begin(), fields.end(), std::back_inserter(paired), [&](std::size_t field) {
        return std::any_of(others.begin(), others.end(),
                           [&](std::size_t other) { return meaning(other).family == meaning(field).family; });
      });
      if (paired.size() == 1) fields = paired;
    };
    keep_paired(sources, targets);
    keep_paired(targets, sources);
    if (sources.size() > 1) reject_choice("source", "--source", sources);
    if (targets.size() > 1) reject_choice("target", "--target", targets);
    if (!sources.empty()) _source = sources[0];
    if (!targets.empty()) _target = targets[0];
  }

  /// Fields that no option and no name has spoken for.
  Fields free_fields() const {
    Fields fields;
    for (std::size_t field = 0; field < _sample.width; ++field) {
      const Role role = meaning(field).role;
      const bool index =
          role == Role::index && (_profiles[field].counts_rows() || _layout.header[field].empty());
      const bool joins_date = _profiles[field].kind == CellKind::time_of_day && date_fields().size() == 1;
      if (!is_taken(field) && !index && !joins_date && role != Role::attribute &&
          _profiles[field].kind != CellKind::empty) {
        fields.push_back(field);
      }
    }
    return fields;
  }

  Fields date_fields() const {
    Fields fields;
    for (std::size_t field = 0; field < _sample.width; ++field) {
      if (_profiles[field].kind == CellKind::date && field != _end) fields.push_back(field);
    }
    return fields;
  }

  /// The usual orders: t i j, i j t, i j w t; and a date anywhere.
  std::vector<Guess> candidates(const Fields& free) const {
    std::vector<Guess> guesses;
    for (std::size_t k = 0; k < free.size(); ++k) {
      Fields rest = free;
      rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(k));
      const std::size_t wanted = (_source ? 0 : 1) + (_target ? 0 : 1);
      const bool labels_around =
          k == 1 && free.size() == 3 && !_profiles[free[0]].numeric() && !_profiles[free[2]].numeric();
      const bool usual =
          k == 0 || k == 2 || k == 3 || labels_around || _profiles[free[k]].kind == CellKind::date;
      if (rest.size() < wanted || (wanted == 2 && !usual)) continue;
      guesses.push_back({free[k], _source ? *_source : rest[0], _target ? *_target : rest[wanted - 1]});
    }
    return guesses;
  }

  void follow_values() {
    if (!_time && !_options.snapshot_files) {
      const std::optional<Guess> guess = best_guess(_profiles, candidates(free_fields()));
      if (!guess) {
        reject(
            "cannot tell which column is the time in rows such as '{}'; name the columns with --time, "
            "--source and --target",
            first_row());
      }
      _time = guess->time;
    }
    Fields free = free_fields();
    std::erase_if(free, [&](std::size_t field) { return _profiles[field].kind == CellKind::date; });
    const std::size_t wanted = (_source ? 0 : 1) + (_target ? 0 : 1);
    if (wanted == 0) return;
    const bool spare = free.size() > wanted;
    const bool named_columns = !_layout.header.empty() && !parse_decimal(_layout.header.back(), 1);
    // With columns to spare, only a pair of one kind in a usual place is taken for the nodes.
    if (free.size() < wanted ||
        (spare && (named_columns || wanted == 1 || _profiles[free[0]].kind != _profiles[free[1]].kind ||
                   free[1] != free[0] + 1))) {
      reject(
          "cannot tell which columns are the nodes in rows such as '{}'; name them with --source and "
          "--target",
          first_row());
    }
    if (!_source) _source = free[0];
    if (!_target) _target = free[wanted - 1];
  }

  /// The date at `field`, with the time of day beside it; or the time of day there, with its date.
  TimeFields time_fields(std::size_t field) const {
    if (!_parts[field].empty()) return _parts[field];
    const auto is_free = [&](std::size_t other, CellKind kind) {
      return other < _sample.width && !is_taken(other) && _profiles[other].kind == kind &&
             (meaning(other).role != Role::attribute || field == _end);
    };
    if (_profiles[field].kind == CellKind::time_of_day) {
      if (field > 0 && _profiles[field - 1].kind == CellKind::date) return {field - 1, field};
      if (const Fields dates = date_fields(); dates.size() == 1) return {dates[0], field};
    }
    if (is_free(field + 1, CellKind::time_of_day) && spell_dates({field, field + 1}))
      return {field, field + 1};
    for (std::size_t other = 0; other < _sample.width; ++other) {
      const bool belongs =
          other + 1 == field || (meaning(other).role == Role::time && date_fields().size() == 1);
      if (belongs && is_free(other, CellKind::time_of_day) && _profiles[field].kind == CellKind::date &&
          parse_date(joined(_sample.rows[0], {field, other})).valid()) {
        return {field, other};
      }
    }
    return {field};
  }

  void require_distinct() const {
    Fields used = _layout.time;
    if (_end) used.push_back(*_end);
    for (const Field& field : {_source, _target, _layout.weight, _layout.event}) {
      if (field) used.push_back(*field);
    }
    if (_layout.duration && _layout.duration != _layout.weight) used.push_back(*_layout.duration);
    std::sort(used.begin(), used.end());
    if (const auto twice = std::adjacent_find(used.begin(), used.end()); twice != used.end()) {
      reject("column {} is given two meanings, in rows such as '{}'; check --time, --source and --target",
             _layout.column_text(*twice), first_row());
    }
  }

  const Sample& _sample;
  const ReadOptions& _options;
  std::vector<ColumnProfile> _profiles;
  std::vector<TimeFields> _parts;  // by field: all fields of the date that it is part of
  Layout _layout;
  Field _time;
  Field _source;
  Field _target;
  Field _end;
};

}  // namespace

std::string joined(const Cells& row, const TimeFields& fields) {
  std::string text;
  for (const std::size_t field : fields) {
    if (field < row.size()) text += (text.empty() ? "" : " ") + row[field];
  }
  return text;
}

Layout choose_columns(const Sample& sample, const ReadOptions& options) {
  return ColumnDetector(sample, options).choose();
}

}  // namespace temporank::tables
