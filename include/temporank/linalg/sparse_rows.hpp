// Collects the entries of a sparse matrix in any order, and assembles them into a PETSc AIJ matrix.
//
// The entries are written straight into their rows, which are merged and sorted one by one, and handed to
// PETSc as compressed rows.
// With `MatSetPreallocationCOO` instead, a series of twelve crawls with `--pagerank` takes 1.3 times as long,
// and 1.7 times the memory.
#pragma once

#include <span>

#include "temporank/base/buffer.hpp"
#include "temporank/linalg/petsc.hpp"

namespace temporank::linalg {

/// This rank's rows of a square matrix. Rows have local indices, and columns global ones.
class SparseRows {
 public:
  /// Makes room for `lengths[i]` entries in row i. No more than that may be added.
  explicit SparseRows(std::span<const std::size_t> lengths);
  void add(std::size_t row, std::int64_t column, double value) {
    // Values are stored only once one of them differs from 1, so counting links takes a third of the memory.
    if (value != 1 && _values.empty()) _values.assign(_columns.size(), 1.0);
    if (!_values.empty()) _values[_next[row]] = value;
    _columns[_next[row]++] = static_cast<PetscInt>(column);
  }
  /// Returns the matrix, in which the entries with one row and column are summed. Collective.
  Matrix assemble(const parallel::Comm& comm) &&;

 private:
  Buffer<std::size_t> _starts;  // where each row starts in `_columns` and `_values`
  Buffer<std::size_t> _next;    // where its next entry goes
  Buffer<PetscInt> _columns;
  Buffer<double> _values;  // empty while all are 1
};

}  // namespace temporank::linalg
