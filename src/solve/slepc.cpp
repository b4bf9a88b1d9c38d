// Finds v(1) as the eigenvector of P with the largest real eigenvalue, by SLEPc's Krylov-Schur method.
//
// Each stage is one eigensolve that starts from the current density, and each product in it costs a cycle.
// The eigenvector has an arbitrary length and sign. The sign is set here, and `Refinement` normalises the
// result. A stage of the power method takes over if a basis would not repay, or if SLEPc gives up.
#include "temporank/linalg/norms.hpp"
#include "temporank/solve/eigen.hpp"
#include "temporank/solve/gmres.hpp"
#include "temporank/solve/methods.hpp"

namespace temporank::solve {
namespace {

/// The length of the basis. It is long if more than `slepc_slow_cycles` cycles are still expected.
constexpr int short_slepc_basis = 12;
constexpr int long_slepc_basis = 40;
constexpr double slepc_slow_cycles = 200;
/// A stage ends after this many times as many cycles as the basis has vectors.
constexpr std::int64_t bases_per_stage = 10;
/// If fewer cycles than this are still expected, the power method costs less than a basis.
constexpr double least_cycles_for_basis = 3;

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

std::unique_ptr<Method> slepc_method() {
  return std::make_unique<Slepc>();
}

}  // namespace temporank::solve
