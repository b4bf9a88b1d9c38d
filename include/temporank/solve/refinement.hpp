// Iterative refinement. In each stage a method proposes a better x in a bounded number of cycles, and the
// true residual of that x is then measured, so the accuracy of a result never rests on a method's own
// recurrences.
#pragma once

#include "temporank/solve/equation.hpp"

namespace temporank::solve {

/// What a method is asked about one equation in one stage.
struct Stage {
  const Equation& equation;
  std::span<const double> x;
  std::span<double> residual;        // of x
  double reduction;                  // of the residual: more is not needed
  double cycles_expected;            // until the end, at the last stage's rate; 0 at first
  std::function<void(double)> tell;  // reports the reduction so far
};

class Method {
 public:
  Method() = default;
  Method(const Method&) = delete;
  Method& operator=(const Method&) = delete;
  virtual ~Method() = default;
  /// Returns a better x for each equation. Only GMRES takes two, which have one operator. Collective.
  virtual std::vector<Buffer<double>> improve(std::span<const Stage> stages) = 0;
};

class Refinement {
 public:
  struct Goal {
    Refinement* refinement;
    double target;  // of the norm of its residual
  };

  /// Works on `x` in place. Spends a cycle, unless `x` is empty, which stands for 0. Collective.
  Refinement(const Equation& equation, Buffer<double>& x, std::string task);

  /// One stage toward one goal, or toward two in the same passes. Returns false if the cycles are used up or
  /// there is no headway. It saves a checkpoint first if one is due. Collective.
  static bool step(Method& method, std::span<const Goal> goals);
  bool step(Method& method, double target) { return step(method, std::array{Goal{this, target}}); }

  /// At the last stage's rate; 0 at first.
  double cycles_expected(double target) const { return _rate == 0 ? 0 : std::log(_norm / target) / _rate; }
  const Buffer<double>& x() const { return _x; }
  const Buffer<double>& residual() const { return _residual; }
  double norm() const { return _norm; }
  /// The most that a stage moved x for each unit that it moved the residual: a lower bound on the condition.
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
  double _rate = 0;  // e-foldings a cycle in the last stage
  bool _stalled = false;
  std::int64_t _spent = 0;       // the cycles of this equation's stages
  std::int64_t _mark_spent = 0;  // that count when headway was last judged
  double _mark_norm = 0;
  double _best_norm = 0;
};

}  // namespace temporank::solve
