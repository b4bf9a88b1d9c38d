#include "temporank/solve/eigen.hpp"

namespace temporank {

std::optional<std::complex<double>> leading_eigenpair(const Comm& comm, const EigenProblem& problem,
                                                      std::span<double> vector) {
  const Matrix matrix = shell_matrix(comm, vector.size(), product_of(problem.map));
  PetscOwner<EPS, EPSDestroy> solver;
  check(EPSCreate(comm.handle(), solver.out()));
  check(EPSSetOptionsPrefix(solver, problem.prefix.empty() ? nullptr : problem.prefix.c_str()));
  check(EPSSetOperators(solver, matrix, nullptr));
  check(EPSSetProblemType(solver, EPS_NHEP));
  check(EPSSetType(solver, EPSKRYLOVSCHUR));
  check(EPSSetWhichEigenpairs(solver, problem.which));
  check(EPSSetDimensions(solver, 1, problem.basis, PETSC_DEFAULT));
  check(EPSSetTolerances(solver, 1e-8, 1'000'000'000));
  const auto test = [](EPS /*solver*/, PetscScalar real, PetscScalar imaginary, PetscReal residual,
                       PetscReal* estimate, void* context) {
    *estimate = static_cast<EigenProblem*>(context)->enough({real, imaginary}, residual) ? 0 : 1;
    return PetscErrorCode{};
  };
  check(EPSSetConvergenceTestFunction(solver, test, const_cast<EigenProblem*>(&problem), nullptr));
  // The default basis is one vector, whose global length overflows 32-bit indices.
  BV basis = nullptr;
  check(EPSGetBV(solver, &basis));
  const bool fits = comm.max(count_of(vector)) * (problem.basis + 2) < INT32_MAX;
  check(BVSetType(basis, fits ? BVCONTIGUOUS : BVVECS));
  check(EPSSetFromOptions(solver));
  const Vector wrapped = vector_over(comm, vector);
  Vec start = wrapped;
  check(EPSSetInitialSpace(solver, 1, &start));
  check(EPSSolve(solver));
  PetscInt found = 0;
  check(EPSGetConverged(solver, &found));
  if (found == 0) return {};
  double real = 0;
  double imaginary = 0;
  check(EPSGetEigenpair(solver, 0, &real, &imaginary, wrapped, nullptr));
  return std::complex(real, imaginary);
}

}  // namespace temporank
