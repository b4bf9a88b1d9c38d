// The C callbacks behind shell matrices, and the handling of errors from PETSc.
#include "temporank/linalg/petsc.hpp"

#include <algorithm>
#include <memory>
#include <stdexcept>

namespace temporank::linalg {
namespace {

static_assert(std::is_same_v<PetscScalar, double>, "PETSc must be built for real double precision");

/// The context of a shell matrix. `shell_destroy` deletes it together with the matrix.
struct ShellProducts {
  Product multiply;
  Product transposed;
};

ShellProducts* products_of(Mat matrix) {
  ShellProducts* products = nullptr;
  check(MatShellGetContext(matrix, &products));
  return products;
}

PetscErrorCode shell_multiply(Mat matrix, Vec x, Vec y) {
  return apply_product(products_of(matrix)->multiply, x, y);
}
PetscErrorCode shell_transposed(Mat matrix, Vec x, Vec y) {
  return apply_product(products_of(matrix)->transposed, x, y);
}
PetscErrorCode shell_destroy(Mat matrix) {
  const std::unique_ptr<ShellProducts> products(products_of(matrix));
  return PetscErrorCode{};
}

template <class Function>
void set_operation(Mat matrix, MatOperation operation, Function* function) {
  check(MatShellSetOperation(matrix, operation, reinterpret_cast<void (*)()>(function)));
}

/// The last argument of `PetscErrorMessage` points to a `char*` or, in newer releases, to a `const char*`.
template <class Text>
std::string error_text(PetscErrorCode (*describe)(PetscErrorCode, const char**, Text*), PetscErrorCode code) {
  const char* general = nullptr;
  Text specific = nullptr;
  static_cast<void>(describe(code, &general, &specific));
  if (code == PETSC_ERR_USER && specific != nullptr) return specific;
  return fmt::format("PETSc failed: {}. {}", general != nullptr ? general : "unknown error",
                     specific != nullptr ? specific : "");
}

}  // namespace

void check(PetscErrorCode code) {
  if (code == 0) return;
  throw std::runtime_error(
      code == PETSC_ERR_MEM
          ? spelled("out of memory in the solver; use more ranks or hosts, or " + option("solver", "power"))
          : error_text(PetscErrorMessage, code));
}

std::string& options_prefix() {
  static std::string prefix = "temporank_";
  return prefix;
}

PetscErrorCode as_callback(const std::function<void()>& work) {
  try {
    work();
  } catch (const std::bad_alloc&) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_MEM, "out of memory");
  } catch (const std::exception& error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "%s", error.what());
  }
  return PetscErrorCode{};
}

Vector vector_over(const parallel::Comm& comm, std::span<double> values) {
  Vector vector;
  check(VecCreateMPIWithArray(comm.handle(), 1, static_cast<PetscInt>(values.size()), PETSC_DECIDE,
                              values.data(), vector.out()));
  return vector;
}

Product product_of(LinearMap map) {
  return [map = std::move(map)](std::span<const double> x, std::span<double> y) {
    std::copy(x.begin(), x.end(), y.begin());
    map(y);
  };
}

PetscErrorCode apply_product(const Product& product, Vec x, Vec y) {
  return as_callback([&] {
    PetscInt size = 0;
    const double* in = nullptr;
    double* out = nullptr;
    check(VecGetLocalSize(y, &size));
    check(VecGetArrayRead(x, &in));
    check(VecGetArrayWrite(y, &out));
    product({in, static_cast<std::size_t>(size)}, {out, static_cast<std::size_t>(size)});
    check(VecRestoreArrayRead(x, &in));
    check(VecRestoreArrayWrite(y, &out));
  });
}

Matrix shell_matrix(const parallel::Comm& comm, std::size_t local_rows, Product multiply,
                    Product transposed) {
  const bool has_transposed = static_cast<bool>(transposed);
  auto products = std::make_unique<ShellProducts>(ShellProducts{std::move(multiply), std::move(transposed)});
  const auto rows = static_cast<PetscInt>(local_rows);
  Matrix matrix;
  check(MatCreateShell(comm.handle(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, products.release(),
                       matrix.out()));
  set_operation(matrix, MATOP_DESTROY, shell_destroy);
  set_operation(matrix, MATOP_MULT, shell_multiply);
  if (has_transposed) set_operation(matrix, MATOP_MULT_TRANSPOSE, shell_transposed);
  return matrix;
}

}  // namespace temporank::linalg
