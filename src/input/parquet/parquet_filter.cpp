// The loops over the column of each condition, and over the labels.
#include "temporank/input/parquet/parquet_filter.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/contacts/labels.hpp"

namespace temporank::input {

ParquetFilter::ParquetFilter(ParquetChunk& chunk, const RowConverter& converter,
                             const std::vector<std::string>& excluded, bool keys_by_value)
    : _chunk(chunk), _layout(converter.layout()), _excluded(converter.excluded_sources()) {
  for (const std::string& label : excluded) {
    const std::uint64_t key = LabelList::pack_unpadded(trimmed(label));
    _signatures.set(hash_to_bits(keys_by_value ? LabelList::by_value(key) : key, signature_bits));
  }
}

ParquetFilter::Outcome ParquetFilter::outcome_of(std::optional<bool> holds) {
  if (!holds) return Outcome::undecided;
  return *holds ? Outcome::holds : Outcome::fails;
}

ParquetFilter::Outcome ParquetFilter::evaluate(const Condition& condition, std::size_t row) {
  const std::size_t field = condition.fields[0];
  if (_chunk.values(field).is_missing(row)) return outcome_of(condition.holds(""));
  const ColumnKind kind = _chunk.column(field).kind;
  std::optional<bool> holds;
  if (kind == ColumnKind::integer || kind == ColumnKind::real)
    holds = condition.holds_for_number(_chunk.number(field, row));
  if (kind == ColumnKind::timestamp || kind == ColumnKind::date)
    holds = condition.holds_for_date(_chunk.time(field, row));
  return outcome_of(holds ? holds : condition.holds(_chunk.text(field, row)));
}

/// `identify` gives the `CellIdentity` of a row. The cache lasts for one chunk, as the addresses do.
template <class Identify>
void ParquetFilter::apply_cached(const Condition& condition, Identify identify) {
  std::array<CachedOutcome, 1U << cache_bits> cache;
  const ParquetValues values = _chunk.values(condition.fields[0]);
  const std::span<Outcome> outcomes = _outcomes;
  for (std::size_t row = 0; row < outcomes.size(); ++row) {
    const CellIdentity cell = values.is_missing(row) ? CellIdentity{0, SIZE_MAX - 1} : identify(row);
    CachedOutcome& cached = cache[hash_to_bits(cell.first + cell.second, cache_bits)];
    if (cached.cell != cell) cached = {cell, evaluate(condition, row)};
    outcomes[row] = std::max(outcomes[row], cached.outcome);
  }
}

void ParquetFilter::apply(const Condition& condition) {
  const std::size_t field = condition.fields[0];
  if (field >= _layout.first_path_field) {
    const Outcome all =
        outcome_of(condition.holds(_layout.path_columns[field - _layout.first_path_field].value));
    for (Outcome& outcome : _outcomes) outcome = std::max(outcome, all);
    return;
  }
  const ParquetValues values = _chunk.values(field);
  if (!values.texts.empty()) {
    apply_cached(condition, [&](std::size_t row) {
      return CellIdentity{reinterpret_cast<std::uintptr_t>(values.texts[row].data), values.texts[row].size};
    });
  } else if (!values.reals.empty()) {
    apply_cached(condition, [&](std::size_t row) {
      return CellIdentity{std::bit_cast<std::uint64_t>(values.reals[row]), 0};
    });
  } else if (!values.integers.empty()) {
    apply_cached(condition, [&](std::size_t row) { return CellIdentity{values.integers[row], 0}; });
  } else {
    apply_cached(condition, [](std::size_t row) { return CellIdentity{row, 0}; });
  }
}

void ParquetFilter::mark_excluded(std::size_t field, std::span<std::uint64_t> keys) {
  for (std::size_t row = 0; row < keys.size(); ++row) {
    std::uint64_t& key = keys[row];
    if (!_signatures[hash_to_bits(key, signature_bits)]) continue;
    const std::string_view label =
        key == 0 ? _chunk.values(field).texts[row].view() : _chunk.text(field, row);
    if (!label.empty() && _excluded.find(label)) key = unusual_row;
  }
}

void ParquetFilter::mark(ChunkKeys& keys) {
  if (_signatures.any()) {
    mark_excluded(_layout.source, keys[0]);
    mark_excluded(_layout.target, keys[1]);
  }
  if (_layout.conditions.empty()) return;
  _outcomes.assign(keys[0].size(), Outcome::holds);
  for (const Condition& condition : _layout.conditions) apply(condition);
  // The outcomes follow each other at random, so masks apply them, and not a branch.
  for (const std::span<std::uint64_t> column : keys) {
    for (std::size_t row = 0; row < column.size(); ++row) {
      const Outcome outcome = _outcomes[row];
      const std::uint64_t kept = 0 - static_cast<std::uint64_t>(outcome == Outcome::holds);
      column[row] = (column[row] & kept) | (~kept & (outcome == Outcome::fails ? filtered_row : unusual_row));
    }
  }
}

}  // namespace temporank::input
