#include "temporank/solve/eigen.hpp"
#include "temporank/solve/methods.hpp"

namespace temporank {
namespace {

class Slepc final : public Method {
 public:
  void improve(const Stage& stage, std::span<double> next) override {
    const Equation& equation = stage.equation;
    const Comm& comm = equation.walk.comm();
    Meter& meter = equation.meter;
    const int basis = krylov_vectors(equation.walk, stage.cycles_expected > 200 ? 40 : 12);
    const double mass = comm.sum(sum_of(stage.x));
    // Each closed set of nodes repeats the eigenvalue 1. Giving each its share again leaves only one.
    const auto map = [&](std::span<double> x) {
      const double factor = comm.sum(sum_of(x)) / mass;
      equation.carry(x);
      for (std::size_t i = 0; i < equation.source.size(); ++i) x[i] += factor * equation.source[i];
      equation.domain.level(x, factor);
    };
    const double start = two_norm(comm, stage.residual) / two_norm(comm, stage.x);
    const std::int64_t last_cycle = meter.cycles() + 10 * std::int64_t{basis};
    std::int64_t told = 0;
    const auto enough = [&](std::complex<double> /*value*/, double residual) {
      if (std::exchange(told, meter.cycles()) != meter.cycles()) stage.tell(residual / start);
      return residual <= std::max(0.5 * stage.reduction * start, 1e-16) || meter.pause(basis) ||
             meter.cycles() >= last_cycle;
    };
    std::copy(stage.x.begin(), stage.x.end(), next.begin());
    // So near the end, or the cap, a few plain cycles cost less than a basis.
    const bool short_stage =
        meter.left() <= basis + 1 || (stage.cycles_expected > 0 && stage.cycles_expected < 3);
    if (short_stage || !leading_eigenpair(comm, {map, EPS_LARGEST_REAL, basis, "", enough}, next)) {
      power_method()->improve(stage, next);
    } else if (comm.sum(sum_of(next)) < 0) {
      for (double& value : next) value = -value;
    }
  }
};

}  // namespace

std::unique_ptr<Method> slepc_method() {
  return std::make_unique<Slepc>();
}

}  // namespace temporank
