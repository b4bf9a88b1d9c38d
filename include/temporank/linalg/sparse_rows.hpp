// Assembly of a PETSc AIJ matrix from entries in any order.
#pragma once

#include <span>

#include "temporank/base/buffer.hpp"
#include "temporank/linalg/petsc.hpp"

namespace temporank::linalg {

/// This rank's rows of a sparse matrix, with global columns.
class SparseRows {
 public:
  /// At most `lengths[i]` entries will be added to row i.
  explicit SparseRows(std::span<const std::size_t> lengths);
  void add(std::size_t row, std::int64_t column, double value) {
    _entries[_next[row]++] = {static_cast<PetscInt>(column), value};
  }
  /// A square AIJ matrix; repeated entries add. Collective.
  Matrix assemble(const parallel::Comm& comm) &&;

 private:
  struct Entry {
    PetscInt column;
    double value;
  };
  Buffer<std::size_t> _starts;
  Buffer<std::size_t> _next;
  Buffer<Entry> _entries;
};

}  // namespace temporank::linalg
