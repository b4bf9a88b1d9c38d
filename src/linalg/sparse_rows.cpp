#include "temporank/linalg/sparse_rows.hpp"

#include <algorithm>
#include <numeric>

namespace temporank::linalg {

SparseRows::SparseRows(std::span<const std::size_t> lengths)
    : _starts(lengths.size()), _entries(std::accumulate(lengths.begin(), lengths.end(), std::size_t{0})) {
  std::exclusive_scan(lengths.begin(), lengths.end(), _starts.begin(), std::size_t{0});
  _next = _starts;
}

Matrix SparseRows::assemble(const parallel::Comm& comm) && {
  Buffer<PetscInt> starts(1, 0);
  Buffer<PetscInt> columns;
  Buffer<double> values;
  for (std::size_t row = 0; row < _next.size(); ++row) {
    Entry* begin = _entries.data() + _starts[row];
    Entry* end = _entries.data() + _next[row];
    std::sort(begin, end, [](const Entry& a, const Entry& b) { return a.column < b.column; });
    for (const Entry* entry = begin; entry != end; ++entry) {
      if (entry != begin && entry->column == columns.back()) {
        values.back() += entry->value;
      } else {
        columns.push_back(entry->column);
        values.push_back(entry->value);
      }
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
