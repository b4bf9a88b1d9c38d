#include "temporank/linalg/compressed_gmres.hpp"

#include "support/support.hpp"
#include "temporank/linalg/norms.hpp"

namespace temporank::test {
namespace {

/// Solves a system that is not symmetric, and has no rows on rank 1. Returns the iterations.
PetscInt expect_a_solution(const char* type, const std::function<void(KSP)>& prepare = {}) {
  const std::size_t size = world().rank() == 1 ? 0 : 3001;
  const linalg::Product multiply = [](std::span<const double> x, std::span<double> y) {
    for (std::size_t i = 0; i < x.size(); ++i)
      y[i] = (1 + unit_interval(mix(i))) * x[i] - 0.5 * x[(i + 1) % x.size()];
  };
  Buffer<double> exact(size);
  for (std::size_t i = 0; i < size; ++i) exact[i] = 1e60 * unit_interval(mix(i, 1));
  Buffer<double> rhs(size);
  multiply(exact, rhs);
  const linalg::Matrix matrix = linalg::shell_matrix(world(), size, multiply);
  linalg::PetscOwner<KSP, KSPDestroy> solver;
  linalg::check(KSPCreate(MPI_COMM_WORLD, solver.out()));
  linalg::check(KSPSetOperators(solver, matrix, matrix));
  linalg::check(KSPSetType(solver, type));
  linalg::check(KSPGMRESSetRestart(solver, 5));
  linalg::check(KSPSetTolerances(solver, 2e-6, 0, PETSC_DEFAULT, 100));
  if (prepare) prepare(solver);
  Buffer<double> x(size, 7.0);
  linalg::check(KSPSolve(solver, linalg::vector_over(world(), rhs), linalg::vector_over(world(), x)));
  EXPECT_LT(linalg::distance(world(), x, exact), 1e-5 * linalg::one_norm(world(), exact)) << type;
  PetscInt iterations = 0;
  linalg::check(KSPGetIterationNumber(solver, &iterations));
  return iterations;
}

TEST(CompressedGmres, TakesTheIterationsOfPetscsOwnThroughSeveralRestarts) {
  linalg::register_compressed_gmres();
  const PetscInt iterations = expect_a_solution(linalg::compressed_gmres);
  EXPECT_GT(iterations, 10);
  EXPECT_EQ(iterations, expect_a_solution(KSPGMRES));
}

TEST(CompressedGmres, AMonitorGetsTheTrueSolution) {
  linalg::register_compressed_gmres();
  int calls = 0;
  expect_a_solution(linalg::compressed_gmres, [&](KSP solver) {
    const auto monitor = [](KSP own, PetscInt /*iteration*/, PetscReal norm, void* count) {
      linalg::Vector residual;
      PetscReal true_norm = 0;
      linalg::check(KSPBuildResidual(own, nullptr, nullptr, residual.out()));
      linalg::check(VecNorm(residual, NORM_2, &true_norm));
      EXPECT_NEAR(true_norm / norm, 1, 0.05);
      ++*static_cast<int*>(count);
      return PetscErrorCode{};
    };
    linalg::check(KSPMonitorSet(solver, monitor, &calls, nullptr));
  });
  EXPECT_GT(calls, 10);
}

}  // namespace
}  // namespace temporank::test
