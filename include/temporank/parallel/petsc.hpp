// Owners and helpers for PETSc objects. Creating and destroying them is collective.
#pragma once

#include <petscmat.h>

#include <functional>
#include <span>

#include "temporank/parallel/buffer.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/parallel/owner.hpp"

namespace temporank {

template <class T, PetscErrorCode (*Destroy)(T*)>
struct PetscKind {
  using Handle = T;
  static T none() { return nullptr; }
  static void close(T& handle) { static_cast<void>(Destroy(&handle)); }
};
template <class T, PetscErrorCode (*Destroy)(T*)>
using PetscOwner = Owner<PetscKind<T, Destroy>>;
using Vector = PetscOwner<Vec, VecDestroy>;
using Matrix = PetscOwner<Mat, MatDestroy>;

/// PETSc's errors may be rank-local, so they end the job.
void check(PetscErrorCode code);

/// Counts and times a scope as an event of `-log_view`.
class LogEvent {
 public:
  explicit LogEvent(const char* name) {
    check(PetscLogEventRegister(name, MAT_CLASSID, &_event));
    check(PetscLogEventBegin(_event, nullptr, nullptr, nullptr, nullptr));
  }
  LogEvent(const LogEvent&) = delete;
  LogEvent& operator=(const LogEvent&) = delete;
  ~LogEvent() { static_cast<void>(PetscLogEventEnd(_event, nullptr, nullptr, nullptr, nullptr)); }

 private:
  PetscLogEvent _event = 0;
};

/// Applies a linear map to this rank's part of a vector, in place. Collective.
using LinearMap = std::function<void(std::span<double>)>;

/// A distributed vector over `values`, which it does not own.
Vector vector_over(const Comm& comm, std::span<double> values);

/// Sets the second vector to a linear map of the first. Collective.
using Product = std::function<void(std::span<const double>, std::span<double>)>;

/// The product that copies its argument, and then applies `map`.
Product product_of(LinearMap map);

/// y = product(x), for PETSc's callbacks. No exception leaves it.
PetscErrorCode apply_product(const Product& product, Vec x, Vec y);

/// A square shell matrix that owns its two products; `transposed` may be empty.
Matrix shell_matrix(const Comm& comm, std::size_t local_rows, Product multiply, Product transposed = {});

/// This rank's rows of a sparse matrix, with global columns.
class SparseRows {
 public:
  /// At most `lengths[i]` entries will be added to row i.
  explicit SparseRows(std::span<const std::size_t> lengths);
  void add(std::size_t row, std::int64_t column, double value) {
    _entries[_next[row]++] = {static_cast<PetscInt>(column), value};
  }
  /// A square AIJ matrix; repeated entries add. Collective.
  Matrix assemble(const Comm& comm) &&;

 private:
  struct Entry {
    PetscInt column;
    double value;
  };
  Buffer<std::size_t> _starts;
  Buffer<std::size_t> _next;
  Buffer<Entry> _entries;
};

}  // namespace temporank
