// Hands each row to the conversion by columns, or else to the general path of the `RowConverter`.
#include "temporank/input/parquet/parquet_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "temporank/base/error.hpp"

namespace temporank::input {
namespace {

/// The time that the text of a double would give, if that has at most six decimals. Below 2^32 doubles are
/// less than a millionth apart, so only one such text can stand for the double, and it is the shortest.
std::optional<Time> short_decimal_time(double units, std::int64_t unit) {
  constexpr std::int64_t million = 1'000'000;
  if (!(std::abs(units) < 0x1p32) || unit % million != 0) return {};
  const auto millionths = static_cast<std::int64_t>(units * million + std::copysign(0.5, units));
  if (static_cast<double>(millionths) / million != units) return {};
  return Time{millionths} * (unit / million);
}

}  // namespace

ParquetRows::ParquetRows(ParquetReader& file, const std::string& path, Layout layout,
                         const ReadOptions& options, std::int64_t snapshot, bool keys_by_value,
                         ParsedRows& rows, RowCounts& row_counts)
    : _file(file),
      _path(path),
      _skip_bad_rows(options.skip_bad_rows),
      _keys_by_value(keys_by_value),
      _rows(rows),
      _row_counts(row_counts),
      _converter(std::move(layout), options, snapshot, rows, row_counts),
      _layout(_converter.layout()),
      _binary(file, _layout),
      _chunk(file) {
  for (const std::size_t field : _converter.fields()) {
    if (has_kind(file, _layout, field, {ColumnKind::unsupported}))
      reject("{}: column {} has a type that cannot be read, such as a list; give one value in each row", path,
             _layout.column_text(field));
    const bool in_condition =
        std::ranges::any_of(_layout.conditions, [&](const Condition& one) { return one.fields[0] == field; });
    if (in_condition || field == _layout.duration ||
        (field != _binary.time && field != _binary.end && field != _binary.weight))
      _text_fields.push_back(field);
  }
  if (ParquetColumnConverter::applies_to(file, _layout, _binary))
    _columns.emplace(_chunk, _binary, options, keys_by_value, _converter, rows, row_counts);
}

/// If this gives nothing, as for a null, the converter gets the text of the cell.
std::optional<Time> ParquetRows::time_at(std::optional<std::size_t> field, std::size_t row) const {
  if (!field || _chunk.values(*field).is_missing(row)) return {};
  if (_chunk.column(*field).kind == ColumnKind::real)
    return short_decimal_time(_chunk.number(*field, row), _layout.clock.unit);
  return _chunk.time(*field, row) *
         (_chunk.column(*field).kind == ColumnKind::integer ? _layout.clock.unit : 1);
}

void ParquetRows::start(const RowRange& range) {
  _file.start(range, _converter.fields());
  _row = std::accumulate(_file.group_rows.begin(),
                         _file.group_rows.begin() + static_cast<std::ptrdiff_t>(range.group), range.begin);
}

std::size_t ParquetRows::read(std::size_t count) {
  count = _chunk.read(count);
  ParquetColumnConverter* columns = _columns && _columns->prepare(count) ? &*_columns : nullptr;
  for (std::size_t row = 0; row < count; ++row) {
    if (columns != nullptr) row = columns->append(row);
    if (row == count) break;
    const std::size_t old_keys = _rows.labels.keys.size();
    if (!convert_row(row)) skip_or_reject(row);
    if (!_keys_by_value) continue;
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

bool ParquetRows::convert_row(std::size_t row) {
  const auto set_text = [&](std::size_t field) { _converter.set_cell(field, _chunk.text(field, row)); };
  const auto& [time, end, duration, weight] = _binary;
  RowConverter::KnownValues known{time_at(time, row), time_at(end, row), time_at(duration, row), {}};
  if (weight && is_ordinary_weight(_chunk.number(*weight, row))) known.weight = _chunk.number(*weight, row);
  for (const std::size_t field : _text_fields) set_text(field);
  if (time && !known.time) set_text(*time);
  if (end && !known.end) set_text(*end);
  if (weight && !known.weight) set_text(*weight);
  return time || end || duration || weight ? _converter.convert(known) : _converter.convert();
}

}  // namespace temporank::input
