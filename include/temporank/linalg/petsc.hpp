// A thin C++ layer over PETSc: owners of its objects, error checking, and shell matrices that call C++
// functions. Creating and destroying a PETSc object is collective.
#pragma once

#include <petscmat.h>

#include <functional>
#include <span>

#include "temporank/base/buffer.hpp"
#include "temporank/base/owner.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::linalg {

/// Describes to `Owner` a PETSc type, such as `Vec`, by its destroy function.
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

/// Throws a `std::runtime_error` if a PETSc call has failed. The other ranks may be inside a collective call
/// by then, so `Comm::agree` cannot pass it on. The command ends the job, and the library handles it in
/// temporank.cpp.
void check(PetscErrorCode code);

/// What the PETSc options of all our solvers start with. It is "temporank_", so that those of a program that
/// uses the library do not reach them. The program `temporank` sets it to the empty text, so that plain
/// -ksp_* options work there.
std::string& options_prefix();

/// Calls `work` inside one of PETSc's callbacks, and turns an exception into PETSc's own kind of error,
/// because it must not unwind through C code.
PetscErrorCode as_callback(const std::function<void()>& work);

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

/// Returns a distributed vector whose entries on this rank are `values`. It neither copies nor owns them.
/// Collective.
Vector vector_over(const parallel::Comm& comm, std::span<double> values);

/// Sets the second vector to a linear map of the first. Collective.
using Product = std::function<void(std::span<const double>, std::span<double>)>;

/// Turns a map that works in place into a product, which first copies its argument to its result.
Product product_of(LinearMap map);

/// Sets y to the product of x, inside one of PETSc's callbacks. Collective.
PetscErrorCode apply_product(const Product& product, Vec x, Vec y);

/// Returns a square shell matrix whose `MatMult` is `multiply`, and whose `MatMultTranspose` is `transposed`
/// if that is given. The matrix owns both functions. Collective.
Matrix shell_matrix(const parallel::Comm& comm, std::size_t local_rows, Product multiply,
                    Product transposed = {});

}  // namespace temporank::linalg
