// Applies --where and --exclude to a chunk of a Parquet file, a column at a time.
//
// The column of a condition seldom has many values, so its outcomes are kept in a small cache, by value. A
// string is known there by its address, which all rows with one entry of a dictionary share. A label is
// compared with those of --exclude only if the hash of its key is among theirs. Nothing here is collective.
#pragma once

#include <bitset>

#include "temporank/input/parquet/parquet_chunk.hpp"
#include "temporank/input/parquet/parquet_keys.hpp"
#include "temporank/input/rows/row_converter.hpp"

namespace temporank::input {

class ParquetFilter {
 public:
  /// Keeps references to `chunk` and `converter`, whose layout must not be bipartite. `excluded` are the
  /// labels of --exclude, and `keys_by_value` is as for `ParquetRows`.
  ParquetFilter(ParquetChunk& chunk, const RowConverter& converter, const std::vector<std::string>& excluded,
                bool keys_by_value);

  /// Marks rows of the chunk in `keys`. A row with an excluded label, or with a cell that cannot be compared,
  /// is marked as unusual, since the general path counts or explains those.
  void mark(ChunkKeys& keys);

 private:
  /// Of the outcomes of a row's conditions, the last in this order decides.
  enum class Outcome : std::uint8_t { holds, undecided, fails };
  /// The bits of a number, or the address and the size of a string.
  using CellIdentity = std::pair<std::uint64_t, std::size_t>;
  struct CachedOutcome {
    CellIdentity cell{0, SIZE_MAX};
    Outcome outcome = Outcome::undecided;
  };
  static constexpr unsigned cache_bits = 8;
  static constexpr unsigned signature_bits = 14;

  static Outcome outcome_of(std::optional<bool> holds);
  Outcome evaluate(const Condition& condition, std::size_t row);
  template <class Identify>
  void apply_cached(const Condition& condition, Identify identify);
  void apply(const Condition& condition);
  void mark_excluded(std::size_t field, std::span<std::uint64_t> keys);

  ParquetChunk& _chunk;
  const Layout& _layout;
  const ExcludedLabels& _excluded;
  std::bitset<1U << signature_bits> _signatures;  // the hashes of the keys of the excluded labels
  std::vector<Outcome> _outcomes;                 // by row
};

}  // namespace temporank::input
