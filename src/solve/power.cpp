// The power method on the lazy walk (9 P + I) / 10.
//
// The residual of x is x P - x, so one iteration adds nine tenths of the residual to x, and costs a cycle.
// The error falls by the modulus of the lazy walk's second eigenvalue in each iteration. The method has no
// basis to restart; its stages only let `Refinement` normalise x, judge the progress and save checkpoints.
#include "temporank/solve/methods.hpp"

namespace temporank::solve {
namespace {

/// The weight of P in the lazy walk.
constexpr double lazy_walk_weight = 0.9;
/// The iterations in a stage. It is long if more than `power_slow_cycles` cycles are still expected.
constexpr int short_power_stage = 8;
constexpr int long_power_stage = 50;
constexpr double power_slow_cycles = 200;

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

}  // namespace

std::unique_ptr<Method> power_method() {
  return std::make_unique<Power>();
}

}  // namespace temporank::solve
