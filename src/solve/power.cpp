#include "temporank/solve/methods.hpp"

namespace temporank::solve {
namespace {

class Power final : public Method {
 public:
  std::vector<Buffer<double>> improve(std::span<const Stage> stages) override {
    constexpr double pace = 0.9;
    const Stage& stage = stages[0];
    const Equation& equation = stage.equation;
    const double start = equation.norm(stage.residual);
    std::vector<Buffer<double>> result(1, Buffer<double>(stage.x.size()));
    Buffer<double>& next = result[0];
    for (std::size_t i = 0; i < next.size(); ++i) next[i] = stage.x[i] + pace * stage.residual[i];
    const int cycles = stage.cycles_expected > 200 ? 50 : 8;
    for (int k = 1; k < cycles && !equation.op.budget().should_pause(); ++k) {
      const Buffer<double> residual = equation.residual(next);
      for (std::size_t i = 0; i < next.size(); ++i) next[i] += pace * residual[i];
      const double reduction = equation.norm(residual) / start;
      stage.tell(reduction);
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
