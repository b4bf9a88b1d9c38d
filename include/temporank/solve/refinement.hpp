// Iterative refinement, the outer loop of every iterative solve.
//
// In each stage a `Method` proposes a better x in a bounded number of cycles. One more cycle then measures
// the true residual of that x in doubles, so the accuracy of a result never rests on a method's own
// recurrences. Between stages, x is all the state that there is, so that is where checkpoints are saved.
// `Refinement` also keeps the rate of convergence, and notices when the iteration has stalled. The caller
// decides when the residual is small enough.
#pragma once

#include "temporank/solve/equation.hpp"

namespace temporank::solve {

/// What a method is asked about one equation in one stage.
struct Stage {
  const Equation& equation;
  std::span<const double> x;
  Buffer<double>& residual;  // the residual of x; a method may free it, but must put it back
  double reduction;          // the factor by which the residual should fall; more is not needed
  double cycles_expected;    // the cycles still needed at the last stage's rate; 0 at first
  std::function<void(double)> report_reduction;  // takes the factor reached so far, for the progress report
};

/// An iterative method that does the work of one stage.
class Method {
 public:
  Method() = default;
  Method(const Method&) = delete;
  Method& operator=(const Method&) = delete;
  virtual ~Method() = default;
  /// Returns a better x for each equation. Only GMRES takes two equations, which must have the same operator.
  /// Collective.
  virtual std::vector<Buffer<double>> improve(std::span<const Stage> stages) = 0;
};

/// The refinement of the solution of one equation.
class Refinement {
 public:
  /// A refinement, and the norm to which its residual should fall.
  struct Goal {
    Refinement* refinement;
    double target;
  };

  /// Works on `x` in place. Measuring its residual costs a cycle, unless `x` is empty, which stands for 0.
  /// `task` names the work in the progress report. Collective.
  Refinement(const Equation& equation, Buffer<double>& x, std::string task);

  /// Does one stage toward one goal, or toward two in the same passes. Returns false if the cycles are used
  /// up or the iteration has stalled. It saves a checkpoint first if one is due. Collective.
  static bool step(Method& method, std::span<const Goal> goals);
  bool step(Method& method, double target) { return step(method, std::array{Goal{this, target}}); }

  /// The cycles that it would take to reach `target` at the last stage's rate, or 0 before the first stage.
  double cycles_expected(double target) const { return _rate == 0 ? 0 : std::log(_norm / target) / _rate; }
  const Buffer<double>& x() const { return _x; }
  const Buffer<double>& residual() const { return _residual; }
  double norm() const { return _norm; }
  /// The largest ratio, in any stage, of the change in x to the change in its residual. It is a lower bound
  /// on the condition number.
  double gain() const { return _gain; }
  bool stalled() const { return _stalled; }

 private:
  void accept(Buffer<double> next, Buffer<double> residual, std::int64_t cycles, double target);
  void record(double norm, double target) const;
  void detect_stagnation(double target);

  const Equation& _equation;
  CycleBudget& _budget;
  Buffer<double>& _x;
  std::string _task;
  Buffer<double> _residual;
  double _norm = 0;
  double _first_norm = 0;
  double _gain = 1;
  double _rate = 0;  // the fall of log(norm) for each cycle of the last stage
  bool _stalled = false;
  std::int64_t _spent = 0;           // the cycles of this equation's stages
  std::int64_t _spent_at_check = 0;  // `_spent` at the last check for stagnation
  double _norm_at_check = 0;         // `_best_norm` at that check
  double _best_norm = 0;
};

}  // namespace temporank::solve
