// The two methods, and SLEPc's `EPS` with the caller's test of convergence in place of its own.
#include "temporank/solve/krylov/eigen.hpp"

#include "temporank/linalg/norms.hpp"
#include "temporank/solve/krylov/gmres.hpp"

namespace temporank::solve {
namespace {

/// The weight of P in the lazy walk.
constexpr double lazy_walk_weight = 0.9;
/// The iterations in a stage. It is long if more than `power_slow_cycles` cycles are still expected.
constexpr int short_power_stage = 8;
constexpr int long_power_stage = 50;
constexpr double power_slow_cycles = 200;

/// The residual of x is x P - x, so one iteration adds nine tenths of the residual to x, and costs a cycle.
/// The error falls by the modulus of the lazy walk's second eigenvalue in each iteration. The method has no
/// basis to restart; its stages only let `Refinement` normalise x, judge the progress and save checkpoints.
class Power final : public Method {
 public:
  std::vector<Buffer<double>> improve(std::span<const Stage> stages) override {
    const Stage& stage = stages[0];
    const Equation& equation = stage.equation;
    const double first_norm = equation.norm(stage.residual);
    std::vector<Buffer<double>> result(1, Buffer<double>(stage.x.size()));
    Buffer<double>& next = result[0];
    // The stage comes with the residual of x, so the first iteration costs no cycle.
    for (std::size_t i = 0; i < next.size(); ++i) next[i] = stage.x[i] + lazy_walk_weight * stage.residual[i];
    const int cycles = stage.cycles_expected > power_slow_cycles ? long_power_stage : short_power_stage;
    for (int k = 1; k < cycles && !equation.op.budget().should_pause(); ++k) {
      const Buffer<double> residual = equation.residual(next);
      for (std::size_t i = 0; i < next.size(); ++i) next[i] += lazy_walk_weight * residual[i];
      const double reduction = equation.norm(residual) / first_norm;
      stage.report_reduction(reduction);
      if (reduction <= stage.reduction) break;
    }
    return result;
  }
};

/// The length of the basis. It is long if more than `slepc_slow_cycles` cycles are still expected.
constexpr int short_slepc_basis = 12;
constexpr int long_slepc_basis = 40;
constexpr double slepc_slow_cycles = 200;
/// A stage ends after this many times as many cycles as the basis has vectors.
constexpr std::int64_t bases_per_stage = 10;
/// If fewer cycles than this are still expected, the power method costs less than a basis.
constexpr double least_cycles_for_basis = 3;

/// Each stage is one eigensolve that starts from the current density, and each product in it costs a cycle.
/// The eigenvector has an arbitrary length and sign. The sign is set here, and `Refinement` normalises the
/// result. A stage of the power method takes over if a basis would not repay, or if SLEPc gives up.
class Slepc final : public Method {
 public:
  std::vector<Buffer<double>> improve(std::span<const Stage> stages) override {
    const Stage& stage = stages[0];
    const Equation& equation = stage.equation;
    const parallel::Comm& comm = equation.comm();
    CycleBudget& budget = equation.op.budget();
    const int basis = krylov_vectors(
        equation.op.walk(), stage.cycles_expected > slepc_slow_cycles ? long_slepc_basis : short_slepc_basis);
    const double mass = comm.sum(parallel::sum_of(stage.x));
    // P has the eigenvalue 1 once for each group of the domain. This map applies P, and then gives each group
    // its proper share of the total mass, which leaves that eigenvalue only once.
    const auto map = [&](std::span<double> x) {
      const double factor = comm.sum(parallel::sum_of(x)) / mass;
      const Buffer<double> change = equation.residual(x);
      for (std::size_t i = 0; i < x.size(); ++i) x[i] += change[i];
      equation.domain.shift_to_mass(x, factor);
    };
    // SLEPc gives the 2-norm of the residual for a unit vector, so the first residual is measured likewise.
    const double first_residual = linalg::two_norm(comm, stage.residual) / linalg::two_norm(comm, stage.x);
    const std::int64_t last_cycle = budget.cycles() + bases_per_stage * basis;
    std::int64_t last_reported_cycle = 0;
    const auto should_stop = [&](std::complex<double> /*value*/, double residual) {
      if (std::exchange(last_reported_cycle, budget.cycles()) != budget.cycles())
        stage.report_reduction(residual / first_residual);
      // The stage aims at half of what was asked, since its result is judged in the 1-norm, but not below the
      // precision of doubles. It can pause only at a restart, so it leaves the cycles of a whole basis.
      return residual <= std::max(0.5 * stage.reduction * first_residual, 1e-16) ||
             budget.should_pause(basis) || budget.cycles() >= last_cycle;
    };
    Buffer<double> next(stage.x.begin(), stage.x.end());
    // The power method takes the stage if the cycles that are left would not fill a basis, or the end is
    // near.
    const bool short_stage = budget.left() <= basis + 1 ||
                             (stage.cycles_expected > 0 && stage.cycles_expected < least_cycles_for_basis);
    if (short_stage || !leading_eigenpair(comm, {map, EPS_LARGEST_REAL, basis, "", should_stop}, next)) {
      return power_method()->improve(stages);
    }
    if (comm.sum(parallel::sum_of(next)) < 0) {
      for (double& value : next) value = -value;
    }
    return {std::move(next)};
  }
};

}  // namespace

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

std::unique_ptr<Method> power_method() {
  return std::make_unique<Power>();
}

std::unique_ptr<Method> slepc_method() {
  return std::make_unique<Slepc>();
}

}  // namespace temporank::solve
