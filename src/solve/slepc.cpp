#include "temporank/linalg/norms.hpp"
#include "temporank/solve/eigen.hpp"
#include "temporank/solve/gmres.hpp"
#include "temporank/solve/methods.hpp"

namespace temporank::solve {
namespace {

class Slepc final : public Method {
 public:
  std::vector<Buffer<double>> improve(std::span<const Stage> stages) override {
    const Stage& stage = stages[0];
    const Equation& equation = stage.equation;
    const parallel::Comm& comm = equation.comm();
    CycleBudget& budget = equation.op.budget();
    const int basis = krylov_vectors(equation.op.walk(), stage.cycles_expected > 200 ? 40 : 12);
    const double mass = comm.sum(parallel::sum_of(stage.x));
    // Each closed set of nodes repeats the eigenvalue 1. Giving each its share again leaves only one.
    const auto map = [&](std::span<double> x) {
      const double factor = comm.sum(parallel::sum_of(x)) / mass;
      const Buffer<double> change = equation.residual(x);
      for (std::size_t i = 0; i < x.size(); ++i) x[i] += change[i];
      equation.domain.shift_to_mass(x, factor);
    };
    const double start = linalg::two_norm(comm, stage.residual) / linalg::two_norm(comm, stage.x);
    const std::int64_t last_cycle = budget.cycles() + 10 * std::int64_t{basis};
    std::int64_t told = 0;
    const auto enough = [&](std::complex<double> /*value*/, double residual) {
      if (std::exchange(told, budget.cycles()) != budget.cycles()) stage.tell(residual / start);
      return residual <= std::max(0.5 * stage.reduction * start, 1e-16) || budget.should_pause(basis) ||
             budget.cycles() >= last_cycle;
    };
    Buffer<double> next(stage.x.begin(), stage.x.end());
    // So near the end, or the cap, a few plain cycles cost less than a basis.
    const bool short_stage =
        budget.left() <= basis + 1 || (stage.cycles_expected > 0 && stage.cycles_expected < 3);
    if (short_stage || !leading_eigenpair(comm, {map, EPS_LARGEST_REAL, basis, "", enough}, next)) {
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
