// The loops over the times and weights of a chunk, and those that append the rows that are kept.
#include "temporank/input/parquet/parquet_columns.hpp"

#include <algorithm>
#include <array>

#include "temporank/base/processor.hpp"

namespace temporank::input {
namespace {

/// Whether two texts of 16 to 24 bytes are equal. The ends are compared first, since dates differ there.
[[gnu::always_inline]] inline bool is_same_date(std::string_view a, std::string_view b) {
  const auto agree_at = [&](std::size_t place) {
    return load_word(a.data() + place) == load_word(b.data() + place);
  };
  return a.size() == b.size() && a.size() - 16 <= 8 && agree_at(a.size() - 8) && agree_at(8) && agree_at(0);
}

/// Writes the seconds of each date to `times`, or else marks its row in `keys`. In a
/// large file that is in order of time, most rows repeat the date before.
TEMPORANK_VECTORISED void parse_iso_dates(std::span<const ParquetText> dates, std::int64_t* times,
                                          std::uint64_t* keys) {
  IsoDateParser parser;
  for (std::size_t row = 0; row < dates.size();) {
    const std::string_view date = dates[row].view();
    std::int64_t seconds = 0;
    if (!parser.parse(date, seconds)) [[unlikely]] {
      keys[row++] = unusual_row;
      continue;
    }
    times[row++] = seconds;
    while (row < dates.size() && is_same_date(date, dates[row].view())) times[row++] = seconds;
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
  if (!values.times.empty()) return false;
  if (column.kind == ColumnKind::real) {
    const std::int64_t* end = std::ranges::transform(values.reals, times, whole_number_in).out;
    return std::find<const std::int64_t*>(times, end, -1) == end;
  }
  if (column.kind == ColumnKind::integer || column.unit == unit)
    return divide_exactly<1>(values.integers, times);
  if (column.kind == ColumnKind::date && unit == one_second) {
    std::ranges::transform(values.integers, times, [](std::int64_t days) { return days * 86'400; });
    return true;
  }
  if (unit != one_second) return false;
  if (column.unit == 1) return divide_exactly<one_second>(values.integers, times);
  if (column.unit == 1000) return divide_exactly<1'000'000>(values.integers, times);
  return column.unit == 1'000'000 && divide_exactly<1000>(values.integers, times);
}

}  // namespace

bool ParquetColumnConverter::applies_to(const ParquetReader& file, const Layout& layout,
                                        const BinaryFields& binary) {
  const std::initializer_list<ColumnKind> labels{ColumnKind::integer, ColumnKind::unsigned_integer,
                                                 ColumnKind::real, ColumnKind::text};
  const RowConverter::TimeForm form = RowConverter::time_form_of(layout);
  const bool has_usual_times = form == RowConverter::TimeForm::fixed ||
                               (form != RowConverter::TimeForm::other &&
                                (binary.time || has_kind(file, layout, layout.time[0], {ColumnKind::text})));
  return has_usual_times && has_kind(file, layout, layout.source, labels) &&
         has_kind(file, layout, layout.target, labels) && layout.weight == binary.weight && !layout.bipartite;
}

bool ParquetColumnConverter::prefers_keys_by_value(const ParquetReader& file, const Layout& layout) {
  return applies_to(file, layout, BinaryFields(file, layout)) &&
         !(has_kind(file, layout, layout.source, {ColumnKind::text}) &&
           has_kind(file, layout, layout.target, {ColumnKind::text}));
}

ParquetColumnConverter::ParquetColumnConverter(ParquetChunk& chunk, const BinaryFields& binary,
                                               const ReadOptions& options, bool keys_by_value,
                                               RowConverter& converter, ParsedRows& rows,
                                               RowCounts& row_counts)
    : _chunk(chunk),
      _binary(binary),
      _keys_by_value(keys_by_value),
      _converter(converter),
      _layout(converter.layout()),
      _rows(rows),
      _row_counts(row_counts),
      _filter(chunk, converter, options.exclude, keys_by_value) {}

bool ParquetColumnConverter::prepare(std::size_t count) {
  for (Buffer<std::uint64_t>& column : _keys) column.resize(count);
  std::uint64_t* keys = _keys[0].data();
  std::int64_t* times = scratch(_times, count);
  if (_binary.time &&
      !whole_times(_chunk.column(*_binary.time), _chunk.values(*_binary.time), _layout.clock.unit, times))
    return false;
  const bool has_text_sources = prepare_labels(_layout.source, _keys[0]);
  if (prepare_labels(_layout.target, _keys[1]) && has_text_sources) mark_equal_texts();
  if (!_binary.time) parse_times(count);
  for (const std::size_t field : {_layout.source, _layout.target, _binary.time.value_or(_layout.source)}) {
    const std::span<const std::uint8_t> missing = _chunk.values(field).missing;
    for (std::size_t row = 0; row < missing.size(); ++row)
      keys[row] = missing[row] != 0 ? unusual_row : keys[row];
  }
  if (_binary.weight) {
    double* weights = scratch(_weights, count);
    for (std::size_t row = 0; row < count; ++row) {
      weights[row] = _chunk.number(*_binary.weight, row);
      if (!is_ordinary_weight(weights[row])) keys[row] = unusual_row;  // A null has the value 0.
    }
  }
  _filter.mark(_keys);
  return true;
}

/// Writes the keys of a column, and returns whether it has strings that could not be packed.
bool ParquetColumnConverter::prepare_labels(std::size_t field, std::span<std::uint64_t> keys) const {
  const ParquetValues& values = _chunk.values(field);
  if (_chunk.column(field).kind == ColumnKind::text) {
    const bool any_unpacked = key_strings(values.texts, keys.data());
    if (_keys_by_value) std::ranges::transform(keys, keys.begin(), LabelList::by_value);
    return any_unpacked;
  }
  if (_keys_by_value) {
    key_integers(values.integers, keys.data());
    key_reals(values.reals, keys.data());
  } else {  // An earlier file had strings here.
    std::ranges::fill(keys, unusual_row);
  }
  return false;
}

/// Fills in times that are strings, or that are the same for the whole file.
void ParquetColumnConverter::parse_times(std::size_t count) {
  if (_converter.time_form() == RowConverter::TimeForm::fixed) {
    std::fill_n(_times.begin(), count, _converter.fixed_time());
    return;
  }
  const std::size_t field = _layout.time[0];
  const std::span<const ParquetText> texts = _chunk.values(field).texts;
  if (_converter.time_form() == RowConverter::TimeForm::iso_date)
    return parse_iso_dates(texts, _times.data(), _keys[0].data());
  for (std::size_t row = 0; row < count; ++row) {
    // The parser loads whole words, so a text that is shorter than one needs padding.
    if (!parse_whole(texts[row].size >= 8 ? texts[row].view() : _chunk.text(field, row), _times[row]))
      _keys[0][row] = unusual_row;
  }
}

/// Leaves the self-contacts among labels without keys to the general path.
void ParquetColumnConverter::mark_equal_texts() {
  const std::span<const ParquetText> sources = _chunk.values(_layout.source).texts;
  const std::span<const ParquetText> targets = _chunk.values(_layout.target).texts;
  for (std::size_t row = 0; row < sources.size(); ++row) {
    if ((_keys[0][row] | _keys[1][row]) != 0 || sources[row].size != targets[row].size) continue;
    const std::string_view source = sources[row].view();
    const std::string_view target = targets[row].view();
    // The ends of two labels usually differ, which saves a call.
    const std::size_t end = source.size() - 8;
    if (source.size() >= 8 && load_word(source.data() + end) != load_word(target.data() + end)) continue;
    if (source == target) _keys[0][row] = unusual_row;
  }
}

/// Appends the `count` labels without keys that are in the rows from `begin` up to `end`.
void ParquetColumnConverter::append_texts(std::size_t begin, std::size_t end, std::size_t count) {
  const std::array<const ParquetText*, 2> columns{_chunk.values(_layout.source).texts.data(),
                                                  _chunk.values(_layout.target).texts.data()};
  ParquetText* labels = scratch(_text_labels, count);
  ParquetText* next = labels;
  for (std::size_t row = begin; row < end; ++row) {
    if (_keys[0][row] == 0) *next++ = columns[0][row];
    if (_keys[1][row] == 0) *next++ = columns[1][row];
  }
  _rows.labels.texts.push_all(count, [labels](std::size_t k) { return labels[k].view(); });
}

/// Counts the rows from `begin` up to `end` that are dropped, and moves the others together. Returns their
/// new end.
std::size_t ParquetColumnConverter::drop_rows(std::size_t begin, std::size_t end) {
  std::uint64_t* sources = _keys[0].data();
  std::uint64_t* targets = _keys[1].data();
  std::int64_t* times = _times.data();
  double* weights = _binary.weight ? _weights.data() : nullptr;
  std::int64_t filtered = 0;
  std::size_t kept = begin;
  for (std::size_t row = begin; row < end; ++row) {
    const std::uint64_t source = sources[row];
    const std::uint64_t target = targets[row];
    filtered += source == filtered_row ? 1 : 0;
    // A dropped row is overwritten by the next, which needs no branch.
    times[kept] = times[row];
    if (weights != nullptr) weights[kept] = weights[row];
    sources[kept] = source;
    targets[kept] = target;
    kept += 1 - one_if_dropped(source, target);
  }
  _row_counts.dropped.filtered += filtered;
  _row_counts.dropped.self_contacts += static_cast<std::int64_t>(end - kept) - filtered;
  return kept;
}

std::size_t ParquetColumnConverter::append(std::size_t begin) {
  const std::size_t end = first_unusual_row(_keys, begin);
  if (end == begin) return end;
  const KeyCounts counts = count_keys(_keys, begin, end);
  if (counts.text_labels > 0) append_texts(begin, end, counts.text_labels);
  const std::size_t kept = counts.dropped_rows > 0 ? drop_rows(begin, end) : end;
  interleave(_keys, begin, kept,
             _converter.append_usual_rows(kept - begin, _times.data() + begin,
                                          _binary.weight ? _weights.data() + begin : nullptr));
  return end;
}

}  // namespace temporank::input
