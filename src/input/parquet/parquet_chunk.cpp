// Writes values as text, and tells which fields need not be.
#include "temporank/input/parquet/parquet_chunk.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"

namespace temporank::input {
namespace {

/// The one field that holds a whole time, if its type agrees with the clock.
std::optional<std::size_t> binary_time_field(const ParquetReader& file, const Layout& layout,
                                             const TimeFields& fields, bool has_time_of_day) {
  if (fields.size() != 1 || has_time_of_day) return {};
  const bool agrees =
      layout.clock.dates
          ? has_kind(file, layout, fields[0], {ColumnKind::timestamp, ColumnKind::date})
          : has_kind(file, layout, fields[0], {ColumnKind::integer, ColumnKind::real, ColumnKind::duration});
  return agrees ? std::optional(fields[0]) : std::nullopt;
}

}  // namespace

/// pandas turns an integer column with nulls into doubles, so a whole double is written without a fraction,
/// and NaN is a null.
std::string_view ParquetChunk::text(std::size_t field, std::size_t row) {
  const ColumnKind kind = column(field).kind;
  const ParquetValues& cells = _values[field];
  const auto written = [&](std::string_view cell) {
    char* room = scratch(_texts[field], cell.size() + text_padding);
    copy_text(cell, room);
    return std::string_view(room, cell.size());
  };
  const auto digits = [&](auto value) {
    constexpr std::size_t longest_number = 32;
    char* room = scratch(_texts[field], longest_number + text_padding);
    return std::string_view(room, std::to_chars(room, room + longest_number, value).ptr);
  };
  if (kind == ColumnKind::unsupported || cells.is_missing(row)) return written("");
  if (kind == ColumnKind::text) return written(trimmed(cells.texts[row].view()));
  if (kind == ColumnKind::integer) return digits(cells.integers[row]);
  if (kind == ColumnKind::unsigned_integer) return digits(static_cast<std::uint64_t>(cells.integers[row]));
  if (kind == ColumnKind::real) {
    const double real = cells.reals[row];
    if (std::isnan(real)) return written("");
    if (real != std::floor(real) || std::isinf(real)) return digits(real);
    // Above 2^53 a double may have lost digits. As a label, this form then draws a warning.
    return std::abs(real) < 0x1p53 ? digits(static_cast<std::int64_t>(real))
                                   : written(fmt::format("{:.16E}", real));
  }
  const Time instant = time(field, row);
  if (kind == ColumnKind::duration) return written(decimal_text(instant, one_second));
  const std::string date = time_text(instant, {one_second, true});
  if (kind == ColumnKind::date) return written(date.substr(0, 10));
  return written(kind == ColumnKind::time_of_day && date.size() > 12 ? date.substr(11, date.size() - 12)
                                                                     : date);
}

Sample sample_parquet(ParquetReader& file, const std::string& path, const ReadOptions& options) {
  constexpr std::size_t wanted_rows = 2000;
  Sample sample;
  sample.separator = '\0';
  sample.width = file.columns.size();
  for (const ParquetColumn& column : file.columns) sample.header.push_back(column.name);
  ParquetChunk chunk(file);
  for (std::size_t group = 0; group < file.group_rows.size() && sample.rows.size() < wanted_rows; ++group) {
    const std::size_t first = sample.rows.size();
    sample.rows.resize(std::min(wanted_rows, first + static_cast<std::size_t>(file.group_rows[group])),
                       Cells(sample.width));
    // The columns are read one by one, so that a wide table does not need a page of each in memory.
    for (std::size_t field = 0; field < sample.width && sample.rows.size() > first; ++field) {
      if (file.columns[field].kind == ColumnKind::unsupported) continue;
      file.start({group, 0, static_cast<std::int64_t>(sample.rows.size() - first)}, {field});
      for (std::size_t next = first; next < sample.rows.size();) {
        const std::size_t count = chunk.read(wanted_rows);
        for (std::size_t row = 0; row < count; ++row)
          sample.rows[next++][field] = as_utf8(chunk.text(field, row));
      }
    }
  }
  add_path_columns(sample, path_columns_of(path, options));
  return sample;
}

bool has_kind(const ParquetReader& file, const Layout& layout, std::size_t field,
              std::initializer_list<ColumnKind> kinds) {
  return field < layout.first_path_field && std::ranges::count(kinds, file.columns[field].kind) > 0;
}

BinaryFields::BinaryFields(const ParquetReader& file, const Layout& layout)
    : time(binary_time_field(file, layout, layout.time, layout.time_of_day.has_value())),
      end(binary_time_field(file, layout, layout.end, layout.end_time_of_day.has_value())) {
  if (layout.duration && has_kind(file, layout, *layout.duration, {ColumnKind::duration}))
    duration = layout.duration;
  if (layout.weight && has_kind(file, layout, *layout.weight, {ColumnKind::real, ColumnKind::integer}))
    weight = layout.weight;
}

}  // namespace temporank::input
