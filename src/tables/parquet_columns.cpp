// The loops over the columns of a chunk, and the one that moves the rows that are kept together.
#include "temporank/tables/parquet_columns.hpp"

#include <algorithm>
#include <cstring>

#include "temporank/base/text.hpp"
#include "temporank/base/vectorise.hpp"
#include "temporank/bytes/encoding.hpp"

namespace temporank::tables {
namespace {

/// Writes the keys of integers, by value, to every second element of `keys`.
TEMPORANK_VECTORISED void key_integers(std::span<const std::int64_t> integers, std::uint64_t* keys) {
  for (std::size_t row = 0; row < integers.size(); ++row) {
    const auto number = static_cast<std::uint64_t>(integers[row]);
    keys[2 * row] = number < LabelList::packable_numbers ? LabelList::number_key(number) : unusual_row;
  }
}

/// Returns -1 unless `real` is a whole number from 0 to below `packable_numbers`.
std::int64_t whole_number_in(double real) {
  const auto whole = static_cast<std::int64_t>(real >= 0 && real < LabelList::packable_numbers ? real : -1);
  return static_cast<double>(whole) == real ? whole : -1;
}

/// Does what `key_integers` does, for doubles, which is what pandas makes of integers with nulls.
void key_reals(std::span<const double> reals, std::uint64_t* keys) {
  for (std::size_t row = 0; row < reals.size(); ++row) {
    const std::int64_t number = whole_number_in(reals[row]);
    keys[2 * row] = number >= 0 ? LabelList::number_key(static_cast<std::uint64_t>(number)) : unusual_row;
  }
}

/// Whether a string is a label just as it stands. Most are ASCII, which is checked a word at a time.
bool is_clean_label(std::string_view label) {
  if (label.empty() || label.size() > max_label_bytes || is_blank(label.front()) || is_blank(label.back()))
    return false;
  if (label.size() < 8) return bytes::is_utf8(label);
  const auto word_at = [&](std::size_t place) {
    std::uint64_t word = 0;
    std::memcpy(&word, label.data() + place, sizeof(word));
    return word;
  };
  const std::size_t last = label.size() - 8;
  std::uint64_t high_bits = word_at(last) & 0x8080808080808080ULL;
  for (std::size_t place = 0; place < last && high_bits == 0; place += 8)
    high_bits = word_at(place) & 0x8080808080808080ULL;
  return high_bits == 0 || bytes::is_utf8(label);
}

/// Does what `key_integers` does, for strings. One that cannot be packed gets the key 0 if it is a label just
/// as it stands.
TEMPORANK_VECTORISED void key_strings(std::span<const ParquetText> labels, std::uint64_t* keys) {
  std::size_t row = 0;
  // Phone numbers usually have one length, and the compiler then takes all that depends on it out of this
  // loop.
  if (const std::size_t size = labels[0].size; size >= 8 && size <= 15) {
    while (row < labels.size() && labels[row].size == size &&
           (keys[2 * row] = LabelList::pack_unpadded({labels[row].data, size})) != 0)
      ++row;
  }
  for (; row < labels.size(); ++row) {
    const std::uint64_t key = LabelList::pack_unpadded(labels[row].view());
    keys[2 * row] = key != 0 || is_clean_label(labels[row].view()) ? key : unusual_row;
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
  if (!values.times.empty()) return false;
  if (column.kind == ColumnKind::real) {
    const std::int64_t* end = std::ranges::transform(values.reals, times, whole_number_in).out;
    return std::find<const std::int64_t*>(times, end, -1) == end;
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
                                                 ColumnKind::real, ColumnKind::text};
  const BinaryFields binary(file, layout);
  const RowConverter::TimeForm form = RowConverter::time_form_of(layout);
  const bool has_usual_times = form == RowConverter::TimeForm::fixed ||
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
      _row_counts(row_counts),
      _filter(chunk, _layout, options.exclude, rows.keys_by_value) {}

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
  if (_binary.weight) {
    double* weights = scratch(_weights, count);
    for (std::size_t row = 0; row < count; ++row) {
      weights[row] = _chunk.number(*_binary.weight, row);
      if (!is_ordinary_weight(weights[row])) keys[2 * row] = unusual_row;  // A null has the value 0.
    }
  }
  _filter.mark({keys, 2 * count});
  return true;
}

/// Writes the keys of a column to every second element of `keys`.
void ParquetColumnConverter::prepare_labels(std::size_t field, std::size_t count, std::uint64_t* keys) const {
  const ParquetValues& values = _chunk.values(field);
  if (_chunk.column(field).kind == ColumnKind::text) {
    key_strings(values.texts, keys);
    for (std::size_t row = 0; _rows.keys_by_value && row < count; ++row)
      keys[2 * row] = LabelList::by_value(keys[2 * row]);
  } else if (_rows.keys_by_value) {
    key_integers(values.integers, keys);
    key_reals(values.reals, keys);
  } else {  // An earlier file had strings here.
    for (std::size_t row = 0; row < count; ++row) keys[2 * row] = unusual_row;
  }
}

/// Fills in times that are strings, or that are the same for the whole file.
void ParquetColumnConverter::parse_times(std::size_t count) {
  if (_converter.time_form() == RowConverter::TimeForm::fixed) {
    std::fill_n(_times.begin(), count, _converter.fixed_time());
    return;
  }
  const std::size_t field = _layout.time[0];
  const std::span<const ParquetText> texts = _chunk.values(field).texts;
  for (std::size_t row = 0; row < count; ++row) {
    // The parsers load whole words, so a text that is shorter than one needs padding.
    if (!_converter.read_simple_time(texts[row].size >= 8 ? texts[row].view() : _chunk.text(field, row),
                                     _times[row]))
      _keys[2 * row] = unusual_row;
  }
}

/// Lists the labels of a row that have no key, unless it is a self-contact. Returns whether it has.
[[gnu::always_inline]] inline bool ParquetColumnConverter::list_text_labels(std::size_t row) {
  const auto label = [&](std::size_t field, std::uint64_t key) {
    return key == 0 ? _chunk.values(field).texts[row].view() : std::string_view();
  };
  const std::string_view source = label(_layout.source, _keys[2 * row]);
  const std::string_view target = label(_layout.target, _keys[2 * row + 1]);
  // The last characters of two labels usually differ, which saves a call.
  if (source.size() == target.size() && source.back() == target.back() && source == target) return false;
  if (!source.empty()) _text_labels.push_back(source);
  if (!target.empty()) _text_labels.push_back(target);
  return true;
}

/// The rows that are kept are first moved together within the prepared columns.
std::size_t ParquetColumnConverter::append(std::size_t begin, std::size_t count) {
  std::uint64_t* keys = _keys.data();
  std::int64_t* times = _times.data();
  double* weights = _binary.weight ? _weights.data() : nullptr;
  std::int64_t filtered = 0;
  std::size_t row = end_of_packed_rows(keys, begin, count);  // Those rows need not move.
  std::size_t kept = row;
  _text_labels.clear();
  for (; row < count; ++row) {
    const std::uint64_t source = keys[2 * row];
    const std::uint64_t target = keys[2 * row + 1];
    if (source == unusual_row || target == unusual_row) break;
    // A filtered row has two equal keys, like a self-contact. Either is overwritten by the next row, which
    // needs no branch.
    const bool is_kept = source == 0 || target == 0 ? list_text_labels(row) : source != target;
    filtered += source == filtered_row ? 1 : 0;
    keys[2 * kept] = source;
    keys[2 * kept + 1] = target;
    times[kept] = times[row];
    if (weights != nullptr) weights[kept] = weights[row];
    kept += is_kept ? 1 : 0;
  }
  _row_counts.dropped.filtered += filtered;
  _row_counts.dropped.self_contacts += static_cast<std::int64_t>(row - kept) - filtered;
  if (kept == begin) return row;
  _converter.append_usual_rows({keys + 2 * begin, keys + 2 * kept}, times + begin,
                               weights == nullptr ? nullptr : weights + begin);
  _rows.labels.texts.push_all(_text_labels.size(), [&](std::size_t k) { return _text_labels[k]; });
  return row;
}

}  // namespace temporank::tables
