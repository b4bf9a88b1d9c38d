// Sets up SLEPc's `EPS` with the caller's test of convergence in place of its own.
#include "temporank/solve/eigen.hpp"

namespace temporank::solve {

std::optional<std::complex<double>> leading_eigenpair(const parallel::Comm& comm, const EigenProblem& problem,
                                                      std::span<double> vector) {
  const linalg::Matrix matrix = linalg::shell_matrix(comm, vector.size(), linalg::product_of(problem.map));
  linalg::PetscOwner<EPS, EPSDestroy> solver;
  linalg::check(EPSCreate(comm.handle(), solver.out()));
  linalg::check(EPSSetOptionsPrefix(solver, (linalg::options_prefix() + problem.prefix).c_str()));
  linalg::check(EPSSetOperators(solver, matrix, nullptr));
  linalg::check(EPSSetProblemType(solver, EPS_NHEP));
  linalg::check(EPSSetType(solver, EPSKRYLOVSCHUR));
  linalg::check(EPSSetWhichEigenpairs(solver, problem.which));
  linalg::check(EPSSetDimensions(solver, 1, problem.basis, PETSC_DEFAULT));
  // The test below reports an error of 0 or 1, so any tolerance between them would do. The limit on the
  // iterations is meant never to be reached.
  linalg::check(EPSSetTolerances(solver, 1e-8, 1'000'000'000));
  const auto test = [](EPS /*solver*/, PetscScalar real, PetscScalar imaginary, PetscReal residual,
                       PetscReal* estimate, void* context) {
    *estimate = static_cast<EigenProblem*>(context)->should_stop({real, imaginary}, residual) ? 0 : 1;
    return PetscErrorCode{};
  };
  linalg::check(EPSSetConvergenceTestFunction(solver, test, const_cast<EigenProblem*>(&problem), nullptr));
  // SLEPc's default stores the whole basis in one vector, whose global length can overflow 32-bit indices. A
  // contiguous array on each rank avoids that, and separate vectors are used if even that is too long.
  BV basis = nullptr;
  linalg::check(EPSGetBV(solver, &basis));
  const bool fits = comm.max(count_of(vector)) * (problem.basis + 2) < INT32_MAX;
  linalg::check(BVSetType(basis, fits ? BVCONTIGUOUS : BVVECS));
  linalg::check(EPSSetFromOptions(solver));
  const linalg::Vector wrapped = linalg::vector_over(comm, vector);
  Vec start = wrapped;
  linalg::check(EPSSetInitialSpace(solver, 1, &start));
  linalg::check(EPSSolve(solver));
  PetscInt found = 0;
  linalg::check(EPSGetConverged(solver, &found));
  if (found == 0) return {};
  double real = 0;
  double imaginary = 0;
  linalg::check(EPSGetEigenpair(solver, 0, &real, &imaginary, wrapped, nullptr));
  return std::complex(real, imaginary);
}

}  // namespace temporank::solve
