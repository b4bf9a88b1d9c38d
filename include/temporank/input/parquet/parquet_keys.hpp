// The keys (labels.hpp) of the two columns of labels in a chunk of a Parquet file.
//
// A key can also mark its row as one that is filtered, or that needs the general path. So one pass over the
// keys finds all such rows. Nothing here is collective.
#pragma once

#include <array>

#include "temporank/input/contacts/labels.hpp"
#include "temporank/input/parquet/parquet.hpp"

namespace temporank::input {

/// The keys of the sources of a chunk, and those of its targets, by row.
using ChunkKeys = std::array<Buffer<std::uint64_t>, 2>;

/// Two values that no label has as its key. In place of either key, `unusual_row` marks a row that must take
/// the general path. In place of both, `filtered_row` marks one that fails a condition.
constexpr std::uint64_t unusual_row = 1;
constexpr std::uint64_t filtered_row = 3;

/// Returns -1 unless `real` is a whole number from 0 to below `packable_numbers`.
inline std::int64_t whole_number_in(double real) {
  const auto whole = static_cast<std::int64_t>(real >= 0 && real < LabelList::packable_numbers ? real : -1);
  return static_cast<double>(whole) == real ? whole : -1;
}

/// Writes the keys of integers, by value, to `keys`.
void key_integers(std::span<const std::int64_t> integers, std::uint64_t* keys);
/// Does what `key_integers` does, for doubles, which is what pandas makes of integers with nulls.
void key_reals(std::span<const double> reals, std::uint64_t* keys);
/// Does what `key_integers` does, for strings. One that cannot be packed gets the key 0 if it is a label just
/// as it stands. Returns whether any could not be packed.
bool key_strings(std::span<const ParquetText> labels, std::uint64_t* keys);

/// Self-contacts and filtered rows have two equal keys. Two labels without keys differ, or else their row is
/// marked as unusual.
inline std::uint64_t one_if_dropped(std::uint64_t source, std::uint64_t target) {
  return static_cast<std::uint64_t>(source == target) & static_cast<std::uint64_t>(source != 0);
}

struct KeyCounts {
  std::size_t text_labels = 0;  // those with the key 0
  std::size_t dropped_rows = 0;
};

/// Returns the first row from `begin` on that is marked as unusual, or the number of rows.
std::size_t first_unusual_row(const ChunkKeys& keys, std::size_t begin);
/// Counts in the rows from `begin` up to `end`, of which none may be unusual.
KeyCounts count_keys(const ChunkKeys& keys, std::size_t begin, std::size_t end);
/// Writes the source and the target of each row from `begin` up to `end` to `pairs`.
void interleave(const ChunkKeys& keys, std::size_t begin, std::size_t end, std::uint64_t* pairs);

}  // namespace temporank::input
