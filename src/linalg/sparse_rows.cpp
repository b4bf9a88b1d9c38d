// A link may have an entry for each of many snapshots, so the repeats in a row are merged through a hash
// table before the rest is sorted.
#include "temporank/linalg/sparse_rows.hpp"

#include <algorithm>
#include <numeric>

#include "temporank/base/hash_table.hpp"

namespace temporank::linalg {

SparseRows::SparseRows(std::span<const std::size_t> lengths)
    : _starts(lengths.size()), _columns(std::accumulate(lengths.begin(), lengths.end(), std::size_t{0})) {
  std::exclusive_scan(lengths.begin(), lengths.end(), _starts.begin(), std::size_t{0});
  _next = _starts;
}

Matrix SparseRows::assemble(const parallel::Comm& comm) && {
  Buffer<PetscInt> starts(1, 0);
  Buffer<PetscInt> columns;
  Buffer<double> values;
  struct Entry {
    PetscInt column;
    double value;
  };
  Buffer<Entry> merged;
  HashTable<PetscInt, std::uint32_t> places;  // of the columns in `merged`
  for (std::size_t row = 0; row < _next.size(); ++row) {
    const std::size_t first = _starts[row];
    const std::size_t length = _next[row] - first;
    Entry* entries = scratch(merged, length);
    std::uint32_t count = 0;
    places.reset(length);
    places.insert_all(
        length, [&](std::size_t k) { return _columns[first + k]; },
        [&](std::size_t k, std::uint32_t& place, bool is_new) {
          if (is_new) entries[place = count++] = {_columns[first + k], 0};
          entries[place].value += _values.empty() ? 1 : _values[first + k];
        });
    std::sort(entries, entries + count, [](const Entry& a, const Entry& b) { return a.column < b.column; });
    for (const Entry& entry : std::span(entries, count)) {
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
