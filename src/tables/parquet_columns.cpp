// The loops over the columns of a chunk, and the one that moves the rows that are kept together.
#include "temporank/tables/parquet_columns.hpp"

#include <algorithm>

#include "temporank/base/text.hpp"
#include "temporank/base/vectorise.hpp"
#include "temporank/bytes/encoding.hpp"

namespace temporank::tables {
namespace {

/// In place of either key, this marks a row that is not usual. No label has this key.
constexpr std::uint64_t unusual_row = 1;

/// Writes the keys of integers, by value, to every second element of `keys`.
TEMPORANK_VECTORISED void key_integers(std::span<const std::int64_t> integers, std::uint64_t* keys) {
  for (std::size_t row = 0; row < integers.size(); ++row) {
    const auto number = static_cast<std::uint64_t>(integers[row]);
    keys[2 * row] = number < LabelList::packable_numbers ? LabelList::number_key(number) : unusual_row;
  }
}

/// Does the same for strings. One that cannot be packed gets the key 0 if it is a label just as it stands.
TEMPORANK_VECTORISED void key_strings(const ParquetValues& values, std::size_t count, std::uint64_t* keys) {
  if (!values.packed.empty() &&
      values.texts.bytes().size() == bytes::text_padding) {  // All are packed, or empty.
    const std::uint64_t* packed = values.packed.data();
    for (std::size_t row = 0; row < count; ++row)
      keys[2 * row] = packed[row] != 0 ? packed[row] : unusual_row;
    return;
  }
  const bool is_ascii = bytes::is_ascii({values.texts.bytes().data(), values.texts.bytes().size()});
  for (std::size_t row = 0; row < count; ++row) {
    std::uint64_t key = values.packed_text(row);
    if (key == 0) {
      const std::string_view label = values.texts[row];
      key = LabelList::pack(label);
      if (key == 0 && (label.empty() || label.size() > max_label_bytes ||
                       trimmed(label).size() < label.size() || !(is_ascii || bytes::is_utf8(label))))
        key = unusual_row;
    }
    keys[2 * row] = key;
  }
}

/// Returns the first row from `begin` on that does not have two different packed labels, or `count`.
std::size_t end_of_packed_rows(const std::uint64_t* keys, std::size_t begin, std::size_t count) {
  for (std::size_t row = begin; row < count; ++row) {
    const std::uint64_t source = keys[2 * row];
    const std::uint64_t target = keys[2 * row + 1];
    if (source <= unusual_row || target <= unusual_row || source == target) return row;
  }
  return count;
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
    // A division of 128 bits is slow. A time that does not fit in 64 fails the comparison.
    for (std::size_t k = 0; k < values.times.size(); ++k) {
      times[k] = static_cast<std::int64_t>(values.times[k]) / second;
      if (Time{times[k]} * unit != values.times[k] && !values.is_missing(k)) return false;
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

bool ParquetColumnConverter::applies_to(const ParquetReader& file, const Layout& layout) {
  const std::initializer_list<ColumnKind> labels{ColumnKind::integer, ColumnKind::unsigned_integer,
                                                 ColumnKind::text};
  const BinaryFields binary(file, layout);
  const RowConverter::TimeForm form = RowConverter::time_form_of(layout);
  const bool has_usual_times = form == RowConverter::TimeForm::none ||
                               (form != RowConverter::TimeForm::other &&
                                (binary.time || has_kind(file, layout, layout.time[0], {ColumnKind::text})));
  return has_usual_times && has_kind(file, layout, layout.source, labels) &&
         has_kind(file, layout, layout.target, labels) && layout.weight == binary.weight && !layout.bipartite;
}

bool ParquetColumnConverter::prefers_keys_by_value(const ParquetReader& file, const Layout& layout) {
  return applies_to(file, layout) && !(has_kind(file, layout, layout.source, {ColumnKind::text}) &&
                                       has_kind(file, layout, layout.target, {ColumnKind::text}));
}

ParquetColumnConverter::ParquetColumnConverter(ParquetChunk& chunk, const BinaryFields& binary,
                                               const ReadOptions& options, RowConverter& converter,
                                               ParsedRows& rows, RowCounts& row_counts)
    : _chunk(chunk),
      _binary(binary),
      _converter(converter),
      _layout(converter.layout()),
      _rows(rows),
      _row_counts(row_counts) {
  LabelList excluded;
  for (const std::string& label : options.exclude) excluded.push(trimmed(label));
  for (const std::uint64_t key : excluded.keys)
    _excluded.set(signature(rows.keys_by_value ? LabelList::by_value(key) : key));
}

bool ParquetColumnConverter::prepare(std::size_t count) {
  std::uint64_t* keys = scratch(_keys, 2 * count);
  std::int64_t* times = scratch(_times, count);
  if (_binary.time &&
      !whole_times(_chunk.column(*_binary.time), _chunk.values(*_binary.time), _layout.clock.unit, times))
    return false;
  prepare_labels(_layout.source, count, keys);
  prepare_labels(_layout.target, count, keys + 1);
  if (!_binary.time) parse_times(count);
  for (const std::size_t field : {_layout.source, _layout.target, _binary.time.value_or(_layout.source)}) {
    const std::span<const std::uint8_t> missing = _chunk.values(field).missing;
    for (std::size_t row = 0; row < missing.size(); ++row)
      keys[2 * row] = missing[row] != 0 ? unusual_row : keys[2 * row];
  }
  if (!_binary.weight) return true;
  double* weights = scratch(_weights, count);
  for (std::size_t row = 0; row < count; ++row) {
    weights[row] = _chunk.number(*_binary.weight, row);
    if (!is_ordinary_weight(weights[row])) keys[2 * row] = unusual_row;  // A null has the value 0.
  }
  return true;
}

/// Writes the keys of a column to every second element of `keys`.
void ParquetColumnConverter::prepare_labels(std::size_t field, std::size_t count, std::uint64_t* keys) const {
  const ParquetValues& values = _chunk.values(field);
  if (_chunk.column(field).kind == ColumnKind::text) {
    key_strings(values, count, keys);
    for (std::size_t row = 0; _rows.keys_by_value && row < count; ++row)
      keys[2 * row] = LabelList::by_value(keys[2 * row]);
  } else if (_rows.keys_by_value) {
    key_integers(values.integers, keys);
  } else {  // An earlier file had strings here.
    for (std::size_t row = 0; row < count; ++row) keys[2 * row] = unusual_row;
  }
}

/// Fills in times that are strings, or that are the same for the whole file.
void ParquetColumnConverter::parse_times(std::size_t count) {
  if (_converter.time_form() == RowConverter::TimeForm::none) {
    std::fill_n(_times.begin(), count, _converter.fixed_time());
    return;
  }
  const std::size_t field = _layout.time[0];
  const ParquetValues& values = _chunk.values(field);
  for (std::size_t row = 0; row < count; ++row) {
    if (!_converter.read_simple_time(values.packed.empty() ? values.texts[row] : _chunk.text(field, row),
                                     _times[row]))
      _keys[2 * row] = unusual_row;
  }
}

/// Does what `RowConverter::passes_filters` does, but writes out only the cells that can matter.
[[gnu::always_inline]] inline std::optional<bool> ParquetColumnConverter::passes_filters(std::size_t row) {
  const bool may_be_excluded =
      _excluded[signature(_keys[2 * row])] || _excluded[signature(_keys[2 * row + 1])];
  if (!may_be_excluded && _layout.conditions.empty()) return true;
  for (const std::size_t field : {_layout.source, _layout.target})
    _converter.set_cell(field, may_be_excluded ? _chunk.text(field, row) : std::string_view());
  for (const Condition& condition : _layout.conditions) {
    const std::size_t field = condition.fields[0];
    if (field < _layout.first_path_field) _converter.set_cell(field, _chunk.text(field, row));
  }
  return _converter.passes_filters();
}

/// Lists the labels of a row that have no key, unless it is a self-contact. Returns whether it has.
[[gnu::always_inline]] inline bool ParquetColumnConverter::list_text_labels(std::size_t row) {
  const auto label = [&](std::size_t field, std::uint64_t key) {
    return key == 0 ? _chunk.values(field).texts[row] : std::string_view();
  };
  const std::string_view source = label(_layout.source, _keys[2 * row]);
  const std::string_view target = label(_layout.target, _keys[2 * row + 1]);
  if (source == target) return false;
  if (!source.empty()) _text_labels.push_back(source);
  if (!target.empty()) _text_labels.push_back(target);
  return true;
}

/// The rows that are kept are first moved together within the prepared columns.
std::size_t ParquetColumnConverter::append(std::size_t begin, std::size_t count) {
  std::uint64_t* keys = _keys.data();
  std::int64_t* times = _times.data();
  double* weights = _binary.weight ? _weights.data() : nullptr;
  const bool has_filters = _converter.has_filters();
  std::int64_t self_contacts = 0;
  std::size_t kept = begin;
  std::size_t row = begin;
  _text_labels.clear();
  if (!has_filters) kept = row = end_of_packed_rows(keys, begin, count);  // Those rows need not move.
  for (; row < count; ++row) {
    const std::uint64_t source = keys[2 * row];
    const std::uint64_t target = keys[2 * row + 1];
    if (source == unusual_row || target == unusual_row) break;
    if (has_filters) {
      const std::optional<bool> passes = passes_filters(row);
      if (!passes) break;
      if (!*passes) continue;
    }
    if (source == 0 || target == 0 ? !list_text_labels(row) : source == target) {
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
  if (kept == begin) return row;
  _converter.append_usual_rows({keys + 2 * begin, keys + 2 * kept}, times + begin,
                               weights == nullptr ? nullptr : weights + begin);
  _rows.labels.texts.push_all(_text_labels.size(), [&](std::size_t k) { return _text_labels[k]; });
  return row;
}

}  // namespace temporank::tables
