// A link may have an entry for each of many snapshots, so the repeats in a row are merged through a hash
// table before the rest is sorted.
#include "temporank/linalg/sparse_rows.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace temporank::linalg {

SparseRows::SparseRows(std::span<const std::size_t> lengths)
    : _starts(lengths.size()), _entries(std::accumulate(lengths.begin(), lengths.end(), std::size_t{0})) {
  std::exclusive_scan(lengths.begin(), lengths.end(), _starts.begin(), std::size_t{0});
  _next = _starts;
}

/// Sums the entries of each column into one, moves those to the front of `row`, and returns their number.
/// `slots` is scratch for the table.
std::size_t SparseRows::merge_row(std::span<Entry> row, Buffer<std::size_t>& slots) {
  constexpr std::size_t free = SIZE_MAX;
  const auto bits = static_cast<unsigned>(std::bit_width(row.size() + row.size() / 2)) + 1;
  slots.assign(std::size_t{1} << bits, free);
  std::size_t count = 0;
  for (const Entry entry : row) {
    std::size_t slot = static_cast<std::uint64_t>(entry.column) * 0x9e3779b97f4a7c15ULL >> (64 - bits);
    while (slots[slot] != free && row[slots[slot]].column != entry.column)
      slot = (slot + 1) & (slots.size() - 1);
    if (slots[slot] == free) {
      row[slots[slot] = count++] = entry;
    } else {
      row[slots[slot]].value += entry.value;
    }
  }
  return count;
}

Matrix SparseRows::assemble(const parallel::Comm& comm) && {
  Buffer<PetscInt> starts(1, 0);
  Buffer<PetscInt> columns;
  Buffer<double> values;
  Buffer<std::size_t> slots;
  for (std::size_t row = 0; row < _next.size(); ++row) {
    std::span<Entry> entries(_entries.data() + _starts[row], _entries.data() + _next[row]);
    entries = entries.first(merge_row(entries, slots));
    std::sort(entries.begin(), entries.end(),
              [](const Entry& a, const Entry& b) { return a.column < b.column; });
    // The members of a packed entry cannot be bound to references, so they are copied.
    for (const Entry& entry : entries) {
      columns.push_back(PetscInt{entry.column});
      values.push_back(double{entry.value});
    }
    starts.push_back(static_cast<PetscInt>(columns.size()));
  }
  release(_entries);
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
