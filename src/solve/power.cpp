#include "temporank/solve/methods.hpp"

namespace temporank {
namespace {

class Power final : public Method {
 public:
  void improve(const Stage& stage, std::span<double> next) override {
    constexpr double pace = 0.9;
    const Equation& equation = stage.equation;
    const double start = equation.norm(stage.residual);
    for (std::size_t i = 0; i < next.size(); ++i) next[i] = stage.x[i] + pace * stage.residual[i];
    Buffer<double> residual(next.size());
    const int cycles = stage.cycles_expected > 200 ? 50 : 8;
    for (int k = 1; k < cycles && !equation.meter.pause(); ++k) {
      equation.residual(next, residual);
      for (std::size_t i = 0; i < next.size(); ++i) next[i] += pace * residual[i];
      const double reduction = equation.norm(residual) / start;
      stage.tell(reduction);
      if (reduction <= stage.reduction) break;
    }
  }
};

}  // namespace

std::unique_ptr<Method> power_method() {
  return std::make_unique<Power>();
}

}  // namespace temporank
