// A link may have an entry for each of many snapshots, so the repeats in a row are merged through a hash
// table before the rest is sorted.
#include "temporank/linalg/sparse_rows.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "temporank/base/hash.hpp"
#include "temporank/base/processor.hpp"

namespace temporank::linalg {

SparseRows::SparseRows(std::span<const std::size_t> lengths)
    : _starts(lengths.size()), _columns(std::accumulate(lengths.begin(), lengths.end(), std::size_t{0})) {
  std::exclusive_scan(lengths.begin(), lengths.end(), _starts.begin(), std::size_t{0});
  _next = _starts;
}

/// Returns the entries of a row, with those of each column summed into one. They are valid until the next
/// call.
std::span<SparseRows::Entry> SparseRows::merge_row(std::size_t row) {
  constexpr std::uint32_t free = UINT32_MAX;
  const std::size_t length = _next[row] - _starts[row];
  const auto bits = static_cast<unsigned>(std::bit_width(length)) + 1;
  _slots.assign(std::size_t{1} << bits, free);
  Entry* merged = scratch(_merged, length);
  std::uint32_t count = 0;
  const auto first_slot = [&](std::size_t k) {
    return hash_to_bits(static_cast<std::uint64_t>(_columns[k]), bits);
  };
  for_each_read_ahead(_starts[row], _next[row], first_slot, [&](std::size_t k, std::size_t slot) {
    const PetscInt column = _columns[k];
    while (_slots[slot] != free && merged[_slots[slot]].column != column)
      slot = (slot + 1) & (_slots.size() - 1);
    if (_slots[slot] == free) merged[_slots[slot] = count++] = {column, 0};
    merged[_slots[slot]].value += _values.empty() ? 1 : _values[k];
  });
  return {merged, count};
}

Matrix SparseRows::assemble(const parallel::Comm& comm) && {
  Buffer<PetscInt> starts(1, 0);
  Buffer<PetscInt> columns;
  Buffer<double> values;
  for (std::size_t row = 0; row < _next.size(); ++row) {
    const std::span<Entry> entries = merge_row(row);
    std::sort(entries.begin(), entries.end(),
              [](const Entry& a, const Entry& b) { return a.column < b.column; });
    for (const Entry& entry : entries) {
      columns.push_back(entry.column);
      values.push_back(entry.value);
    }
    starts.push_back(static_cast<PetscInt>(columns.size()));
  }
  release(_columns);
  release(_values);
  if (comm.any(columns.size() > static_cast<std::size_t>(PETSC_MAX_INT))) {
    reject_together("a sparse matrix has too many entries on one rank; use more ranks, or 64-bit PETSc");
  }
  const auto rows = static_cast<PetscInt>(_next.size());
  Matrix matrix;
  check(MatCreate(comm.handle(), matrix.out()));
  check(MatSetSizes(matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(matrix, MATAIJ));
  check(MatSeqAIJSetPreallocationCSR(matrix, starts.data(), columns.data(), values.data()));
  check(MatMPIAIJSetPreallocationCSR(matrix, starts.data(), columns.data(), values.data()));
  return matrix;
}

}  // namespace temporank::linalg
