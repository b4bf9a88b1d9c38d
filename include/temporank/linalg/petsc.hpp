// Owners and helpers for PETSc objects. Creating and destroying them is collective.
#pragma once

#include <petscmat.h>

#include <functional>
#include <span>

#include "temporank/base/buffer.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::linalg {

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
Vector vector_over(const parallel::Comm& comm, std::span<double> values);

/// Sets the second vector to a linear map of the first. Collective.
using Product = std::function<void(std::span<const double>, std::span<double>)>;

/// The product that copies its argument, and then applies `map`.
Product product_of(LinearMap map);

/// y = product(x), for PETSc's callbacks. No exception leaves it.
PetscErrorCode apply_product(const Product& product, Vec x, Vec y);

/// A square shell matrix that owns its two products; `transposed` may be empty.
Matrix shell_matrix(const parallel::Comm& comm, std::size_t local_rows, Product multiply,
                    Product transposed = {});

}  // namespace temporank::linalg
