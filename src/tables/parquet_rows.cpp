// Writes values as text, and chooses between the conversion by rows and that by columns.
#include "temporank/tables/parquet_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include "temporank/base/error.hpp"
#include "temporank/base/text.hpp"
#include "temporank/base/vectorise.hpp"
#include "temporank/bytes/encoding.hpp"

namespace temporank::tables {
namespace {

using ColumnKind = ParquetColumn::Kind;

Time time_of(const ParquetColumn& column, const ParquetValues& values, std::size_t row) {
  return values.times.empty() ? Time{values.integers[row]} * column.unit : values.times[row];
}

/// The text of a cell, for which `room` has 48 bytes. pandas turns an integer column with nulls into doubles,
/// so a whole double is written without a fraction, and NaN is a null.
std::string_view cell_text(const ParquetColumn& column, const ParquetValues& values, std::size_t row,
                           char* room) {
  const auto written = [&](std::string_view text) { return std::string_view(room, text.copy(room, 48)); };
  const auto digits = [&](auto number) {
    return std::string_view(room, std::to_chars(room, room + 48, number).ptr);
  };
  if (column.kind == ColumnKind::unsupported || values.is_missing(row)) return written("");
  if (std::array<char, 16> text{}; values.packed_text(row) != 0)
    return written(LabelList::unpack(values.packed[row], text));
  if (column.kind == ColumnKind::text) return trimmed(values.texts[row]);
  if (column.kind == ColumnKind::integer) return digits(values.integers[row]);
  if (column.kind == ColumnKind::unsigned_integer)
    return digits(static_cast<std::uint64_t>(values.integers[row]));
  if (column.kind == ColumnKind::real) {
    const double real = values.reals[row];
    if (std::isnan(real)) return written("");
    if (real != std::floor(real) || std::isinf(real)) return digits(real);
    // Above 2^53 a double may have lost digits. As a label, this form then draws a warning.
    return std::abs(real) < 0x1p53 ? digits(static_cast<std::int64_t>(real))
                                   : written(fmt::format("{:.16E}", real));
  }
  const Time time = time_of(column, values, row);
  if (column.kind == ColumnKind::duration) return written(decimal_text(time, second));
  const std::string date = time_text(time, {second, true});
  if (column.kind == ColumnKind::date) return written(date.substr(0, 10));
  return written(
      column.kind == ColumnKind::time_of_day && date.size() > 12 ? date.substr(11, date.size() - 12) : date);
}

/// Writes the keys of a column of integers or texts to every second element of `keys`. A label that has no
/// key of the wanted kind gets 0.
TEMPORANK_VECTORISED void pack_labels(const ParquetValues& values, std::size_t count, bool by_value,
                                      std::uint64_t* keys) {
  if (const std::int64_t* integers = values.integers.data(); !values.integers.empty()) {
    const std::uint64_t limit = by_value ? LabelList::packable_numbers : 0;
    for (std::size_t row = 0; row < count; ++row) {
      const auto number = static_cast<std::uint64_t>(integers[row]);
      keys[2 * row] = number < limit ? LabelList::number_key(number) : 0;
    }
  } else {
    const std::uint64_t* packed = values.packed.empty() ? nullptr : values.packed.data();
    for (std::size_t row = 0; row < count; ++row)
      keys[2 * row] =
          packed != nullptr && packed[row] != 0 ? packed[row] : LabelList::pack(values.texts[row]);
    for (std::size_t row = 0; by_value && row < count; ++row)
      keys[2 * row] = LabelList::by_value(keys[2 * row]);
  }
}

/// Divides all `steps` by a constant, which needs no slow division, and returns whether none leaves a
/// remainder.
template <std::int64_t Divisor>
bool divide_exactly(std::span<const std::int64_t> steps, std::int64_t* quotients) {
  std::int64_t remainders = 0;
  for (std::size_t k = 0; k < steps.size(); ++k) {
    const std::int64_t step = steps[k];
    quotients[k] = step / Divisor;
    remainders |= step % Divisor;
  }
  return remainders == 0;
}

/// Writes the times of a column as whole numbers of `unit`, and returns false if they are not that.
bool whole_times(const ParquetColumn& column, const ParquetValues& values, std::int64_t unit,
                 std::int64_t* times) {
  if (!values.times.empty()) {
    for (std::size_t k = 0; k < values.times.size(); ++k) {
      times[k] = static_cast<std::int64_t>(values.times[k] / unit);
      if (Time{times[k]} * unit != values.times[k]) return false;
    }
    return true;
  }
  if (column.kind == ColumnKind::integer || column.unit == unit)
    return divide_exactly<1>(values.integers, times);
  if (column.kind == ColumnKind::date && unit == second) {
    std::ranges::transform(values.integers, times, [](std::int64_t days) { return days * 86'400; });
    return true;
  }
  if (unit != second) return false;
  if (column.unit == 1) return divide_exactly<second>(values.integers, times);
  if (column.unit == 1000) return divide_exactly<1'000'000>(values.integers, times);
  return column.unit == 1'000'000 && divide_exactly<1000>(values.integers, times);
}

}  // namespace

Sample sample_parquet(ParquetReader& file, const std::string& path, const ReadOptions& options) {
  constexpr std::size_t wanted_rows = 2000;
  Sample sample;
  sample.separator = '\0';
  sample.width = file.columns.size();
  for (const ParquetColumn& column : file.columns) sample.header.push_back(column.name);
  std::vector<ParquetValues> values;
  std::array<char, 48> room{};
  for (std::size_t group = 0; group < file.group_rows.size() && sample.rows.size() < wanted_rows; ++group) {
    const std::size_t first = sample.rows.size();
    sample.rows.resize(std::min(wanted_rows, first + static_cast<std::size_t>(file.group_rows[group])),
                       Cells(sample.width));
    // The columns are read one by one, so that a wide table does not need a page of each in memory.
    for (std::size_t field = 0; field < sample.width && sample.rows.size() > first; ++field) {
      if (file.columns[field].kind == ColumnKind::unsupported) continue;
      file.start(group, {field});
      for (std::size_t row = file.read(sample.rows.size() - first, values); row-- > 0;)
        sample.rows[first + row][field] =
            bytes::as_utf8(cell_text(file.columns[field], values[field], row, room.data()));
    }
  }
  add_path_columns(sample, path_columns_of(path, options));
  return sample;
}

ParquetRows::ParquetRows(ParquetReader& file, const std::string& path, Layout layout,
                         const ReadOptions& options, std::int64_t snapshot, ParsedRows& rows,
                         RowCounts& row_counts)
    : _file(file),
      _path(path),
      _skip_bad_rows(options.skip_bad_rows),
      _rows(rows),
      _row_counts(row_counts),
      _converter(std::move(layout), options, snapshot, rows, row_counts),
      _layout(_converter.layout()),
      _time(binary_time_field(_layout.time, _layout.time_of_day.has_value())),
      _end(binary_time_field(_layout.end, _layout.end_time_of_day.has_value())),
      _texts(file.columns.size(), CellText{}) {
  if (_layout.duration && has_kind(*_layout.duration, {ColumnKind::duration})) _duration = _layout.duration;
  if (_layout.weight && has_kind(*_layout.weight, {ColumnKind::real, ColumnKind::integer}))
    _weight = _layout.weight;
  for (const std::size_t field : _converter.fields()) {
    if (has_kind(field, {ColumnKind::unsupported}))
      reject("{}: column {} has a type that cannot be read, such as a list; give one value in each row", path,
             _layout.column_text(field));
    const bool in_condition =
        std::ranges::any_of(_layout.conditions, [&](const Condition& one) { return one.fields[0] == field; });
    if (in_condition || field == _layout.duration || (field != _time && field != _end && field != _weight))
      _text_fields.push_back(field);
  }
  const std::initializer_list<ColumnKind> labels{ColumnKind::integer, ColumnKind::unsigned_integer,
                                                 ColumnKind::text};
  if (!options.exclude.empty()) _filter_fields = {_layout.source, _layout.target};
  for (const Condition& condition : _layout.conditions) {
    if (condition.fields[0] < _layout.first_path_field) _filter_fields.push_back(condition.fields[0]);
  }
  _converts_columns = _time && _converter.time_form() != RowConverter::TimeForm::other &&
                      has_kind(_layout.source, labels) && has_kind(_layout.target, labels) &&
                      _layout.weight == _weight && !_layout.bipartite;
}

bool ParquetRows::prefers_keys_by_value() const {
  return _converts_columns &&
         !(has_kind(_layout.source, {ColumnKind::text}) && has_kind(_layout.target, {ColumnKind::text}));
}

bool ParquetRows::has_kind(std::size_t field, std::initializer_list<ParquetColumn::Kind> kinds) const {
  return field < _layout.first_path_field && std::ranges::count(kinds, _file.columns[field].kind) > 0;
}

/// The one field that holds a whole time, if its type agrees with the clock.
std::optional<std::size_t> ParquetRows::binary_time_field(const TimeFields& fields,
                                                          bool has_time_of_day) const {
  if (fields.size() != 1 || has_time_of_day) return {};
  const bool agrees = _layout.clock.dates ? has_kind(fields[0], {ColumnKind::timestamp, ColumnKind::date})
                                          : has_kind(fields[0], {ColumnKind::integer, ColumnKind::duration});
  return agrees ? std::optional(fields[0]) : std::nullopt;
}

/// A null gives nothing, and is then left to the converter as an empty cell.
std::optional<Time> ParquetRows::time_at(std::optional<std::size_t> field, std::size_t row) const {
  if (!field || _values[*field].is_missing(row)) return {};
  const ParquetColumn& column = _file.columns[*field];
  return time_of(column, _values[*field], row) *
         (column.kind == ColumnKind::integer ? _layout.clock.unit : 1);
}

void ParquetRows::start(std::size_t group) {
  _file.start(group, _converter.fields());
  _row = std::accumulate(_file.group_rows.begin(),
                         _file.group_rows.begin() + static_cast<std::ptrdiff_t>(group), std::int64_t{0});
}

std::size_t ParquetRows::read(std::size_t count) {
  count = _file.read(count, _values);
  if (_weight && !_values[*_weight].integers.empty())
    _values[*_weight].reals.assign(_values[*_weight].integers.begin(), _values[*_weight].integers.end());
  const bool by_columns = _converts_columns && prepare_columns(count);
  for (std::size_t row = 0; row < count; ++row) {
    if (by_columns && _keys[2 * row] != 0) row = append_usual_rows(row, count);
    if (row == count) break;
    const std::size_t old_keys = _rows.labels.keys.size();
    if (!convert_row(row)) skip_or_reject(row);
    if (!_rows.keys_by_value) continue;
    for (std::uint64_t& key : std::span(_rows.labels.keys).subspan(old_keys)) key = LabelList::by_value(key);
  }
  _row += static_cast<std::int64_t>(count);
  return count;
}

void ParquetRows::skip_or_reject(std::size_t row) {
  const std::string message =
      fmt::format("{}, row {}{}", _path, _row + static_cast<std::int64_t>(row) + 1, _converter.cause());
  if (!_skip_bad_rows) reject("{} (--skip-bad-rows drops such rows)", message);
  if (_skipped_row.empty()) _skipped_row = message;
  ++_row_counts.dropped.bad_rows;
}

/// Fills `_keys` and `_times`. A row with a null or an unusual weight gets the key 0, as a label without a
/// key does. Returns false if the times are not whole numbers of the clock's unit.
bool ParquetRows::prepare_columns(std::size_t count) {
  const std::size_t time_field = _time.value_or(0);
  std::uint64_t* keys = scratch(_keys, 2 * count);
  if (!whole_times(_file.columns[time_field], _values[time_field], _layout.clock.unit,
                   scratch(_times, count)))
    return false;
  pack_labels(_values[_layout.source], count, _rows.keys_by_value, keys);
  pack_labels(_values[_layout.target], count, _rows.keys_by_value, keys + 1);
  for (const std::size_t field : {_layout.source, _layout.target, time_field}) {
    for (std::size_t row = 0; row < _values[field].missing.size(); ++row)
      keys[2 * row] = _values[field].missing[row] != 0 ? 0 : keys[2 * row];
  }
  for (std::size_t row = 0; _weight && row < count; ++row)
    keys[2 * row] = is_ordinary_weight(_values[*_weight].reals[row]) ? keys[2 * row] : 0;
  return true;
}

/// Appends the rows from `begin` on, until one has a key of 0 or cannot be compared with a filter. Returns
/// that row, or `count`. The rows that are kept are first moved together within the prepared columns.
std::size_t ParquetRows::append_usual_rows(std::size_t begin, std::size_t count) {
  std::uint64_t* keys = _keys.data();
  std::int64_t* times = _times.data();
  double* weights = _weight ? _values[*_weight].reals.data() : nullptr;
  const bool has_filters = _converter.has_filters();
  std::int64_t self_contacts = 0;
  std::size_t kept = begin;
  std::size_t row = begin;
  for (; row < count; ++row) {
    const std::uint64_t source = keys[2 * row];
    const std::uint64_t target = keys[2 * row + 1];
    if (source == 0 || target == 0) break;
    if (has_filters) {
      for (const std::size_t field : _filter_fields) set_text(field, row);
      const std::optional<bool> passes = _converter.passes_filters();
      if (!passes) break;
      if (!*passes) continue;
    }
    if (source == target) {
      ++self_contacts;
      continue;
    }
    keys[2 * kept] = source;
    keys[2 * kept + 1] = target;
    times[kept] = times[row];
    if (weights != nullptr) weights[kept] = weights[row];
    ++kept;
  }
  _row_counts.dropped.self_contacts += self_contacts;
  append(_rows.labels.keys, keys + 2 * begin, 2 * (kept - begin));
  _rows.time.push_whole({times + begin, times + kept});
  if (_converter.date_order_unknown()) _rows.time_month_first.push_whole({times + begin, times + kept});
  if (weights != nullptr) append(_rows.weight, weights + begin, kept - begin);
  return row;
}

void ParquetRows::set_text(std::size_t field, std::size_t row) {
  _converter.set_cell(field, cell_text(_file.columns[field], _values[field], row, _texts[field].data()));
}

bool ParquetRows::convert_row(std::size_t row) {
  RowConverter::KnownValues known{time_at(_time, row), time_at(_end, row), time_at(_duration, row), {}};
  if (_weight && is_ordinary_weight(_values[*_weight].reals[row]))
    known.weight = _values[*_weight].reals[row];
  for (const std::size_t field : _text_fields) set_text(field, row);
  if (_time && !known.time) set_text(*_time, row);
  if (_end && !known.end) set_text(*_end, row);
  if (_weight && !known.weight) set_text(*_weight, row);
  return _time || _end || _duration || _weight ? _converter.convert(known) : _converter.convert();
}

}  // namespace temporank::tables
