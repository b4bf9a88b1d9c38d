#include "temporank/parallel/petsc.hpp"

#include <algorithm>
#include <memory>
#include <numeric>

namespace temporank {
namespace {

static_assert(std::is_same_v<PetscScalar, double>, "PETSc must be built for real double precision");

struct Maps {
  Product multiply;
  Product transposed;
};

Maps* maps_of(Mat matrix) {
  Maps* maps = nullptr;
  check(MatShellGetContext(matrix, &maps));
  return maps;
}

PetscErrorCode shell_multiply(Mat matrix, Vec x, Vec y) {
  return apply_product(maps_of(matrix)->multiply, x, y);
}
PetscErrorCode shell_transposed(Mat matrix, Vec x, Vec y) {
  return apply_product(maps_of(matrix)->transposed, x, y);
}
PetscErrorCode shell_destroy(Mat matrix) {
  const std::unique_ptr<Maps> maps(maps_of(matrix));
  return PetscErrorCode{};
}

template <class Function>
void set_operation(Mat matrix, MatOperation operation, Function* function) {
  check(MatShellSetOperation(matrix, operation, reinterpret_cast<void (*)()>(function)));
}

}  // namespace

void check(PetscErrorCode code) {
  if (code == 0) return;
  const char* general = nullptr;
  char* specific = nullptr;
  static_cast<void>(PetscErrorMessage(code, &general, &specific));
  abort_job(code == PETSC_ERR_MEM
                ? "out of memory in PETSc; use more ranks or hosts, or --solver power"
                : fmt::format("PETSc failed: {}. {}", general != nullptr ? general : "unknown error",
                              specific != nullptr ? specific : ""));
}

Vector vector_over(const Comm& comm, std::span<double> values) {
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
  PetscInt size = 0;
  const double* in = nullptr;
  double* out = nullptr;
  check(VecGetLocalSize(y, &size));
  check(VecGetArrayRead(x, &in));
  check(VecGetArrayWrite(y, &out));
  try {
    product({in, static_cast<std::size_t>(size)}, {out, static_cast<std::size_t>(size)});
  } catch (const std::bad_alloc&) {
    abort_job("out of memory in the solver; use more ranks or hosts");
  } catch (const std::exception& error) {
    abort_job(error.what());
  }
  check(VecRestoreArrayRead(x, &in));
  return VecRestoreArrayWrite(y, &out);
}

Matrix shell_matrix(const Comm& comm, std::size_t local_rows, Product multiply, Product transposed) {
  const bool has_transposed = static_cast<bool>(transposed);
  auto maps = std::make_unique<Maps>(Maps{std::move(multiply), std::move(transposed)});
  const auto rows = static_cast<PetscInt>(local_rows);
  Matrix matrix;
  check(MatCreateShell(comm.handle(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, maps.release(),
                       matrix.out()));
  set_operation(matrix, MATOP_DESTROY, shell_destroy);
  set_operation(matrix, MATOP_MULT, shell_multiply);
  if (has_transposed) set_operation(matrix, MATOP_MULT_TRANSPOSE, shell_transposed);
  return matrix;
}

SparseRows::SparseRows(std::span<const std::size_t> lengths)
    : _starts(lengths.size()), _entries(std::accumulate(lengths.begin(), lengths.end(), std::size_t{0})) {
  std::exclusive_scan(lengths.begin(), lengths.end(), _starts.begin(), std::size_t{0});
  _next = _starts;
}

Matrix SparseRows::assemble(const Comm& comm) && {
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

}  // namespace temporank
