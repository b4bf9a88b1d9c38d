// Iterative refinement: a method proposes a better x, and its true residual is then measured.
#pragma once

#include "temporank/solve/domain.hpp"
#include "temporank/solve/meter.hpp"

namespace temporank {

/// x = carry(x) + source. The density, the probe of its error, and the draining of transient nodes all have
/// this form.
struct Equation {
  enum class Kind {
    density,    // x has the domain's masses
    probe,      // x has no mass in any group
    transient,  // walkers that leave the domain are lost
  };
  Kind kind;
  const Walk& walk;
  const Domain& domain;
  Meter& meter;
  Buffer<double> source;  // empty if 0

  /// One cycle. Collective, like the rest.
  void carry(std::span<double> x) const;
  /// carry(x) + source - x.
  void residual(std::span<const double> x, std::span<double> result) const;
  /// Turns carry(x) into that. Not collective.
  void finish_residual(std::span<const double> x, std::span<double> carried) const;
  /// The 1-norm; for a probe the 2-norm, to which each slow mode adds about 1 whatever N is.
  double norm(std::span<const double> residual) const;
  /// How much further than asked GMRES should reduce the 2-norm: a 1-norm lags it a little.
  double margin() const { return kind == Kind::probe ? 0.9 : 0.5; }
};

/// What a method is asked in one stage.
struct Stage {
  const Equation& equation;
  std::span<const double> x;
  std::span<double> residual;        // of x
  double reduction;                  // of the residual: more is not needed
  double cycles_expected;            // until the end, at the last stage's rate; 0 at first
  std::function<void(double)> tell;  // of the reduction so far
};

class Method {
 public:
  Method() = default;
  Method(const Method&) = delete;
  Method& operator=(const Method&) = delete;
  virtual ~Method() = default;
  /// Fills `next` with a better x, in a bounded number of cycles. Collective.
  virtual void improve(const Stage& stage, std::span<double> next) = 0;
};

class Refinement {
 public:
  /// Works on `x` in place. Spends a cycle, unless `x` is empty, which stands for 0. Collective.
  Refinement(const Equation& equation, Buffer<double>& x, std::string task);

  /// One stage toward a residual of `target`; false if the cycles are used up or there is no headway.
  /// Collective.
  bool step(Method& method, double target);

  // The parts of `step`, for stages that serve two equations.
  bool ready();
  /// At the last stage's rate; 0 at first.
  double cycles_expected(double target) const { return _rate == 0 ? 0 : std::log(_norm / target) / _rate; }
  void tell(double reduction, double target) const { record(reduction * _norm, target); }
  /// Takes `next`, given with its `carry`, unless it is a breakdown. The stage began at cycle `start`.
  bool accept(Buffer<double> next, Buffer<double> carried, std::int64_t start, double target);

  const Equation& equation() const { return _equation; }
  const Buffer<double>& x() const { return _x; }
  const Buffer<double>& residual() const { return _residual; }
  double norm() const { return _norm; }
  /// The most that a stage moved x for each unit that it moved the residual: a lower bound on the condition.
  double gain() const { return _gain; }
  bool stalled() const { return _stalled; }

 private:
  void record(double norm, double target) const;
  void watch_headway(double target);

  const Equation& _equation;
  Buffer<double>& _x;
  std::string _task;
  Buffer<double> _residual;
  double _norm = 0;
  double _first_norm = 0;
  double _gain = 1;
  double _rate = 0;  // e-foldings a cycle in the last stage
  bool _stalled = false;
  std::int64_t _first_cycle;
  std::int64_t _mark_cycle;
  double _mark_norm = 0;
  double _best_norm = 0;
};

/// Collective.
double one_norm(const Comm& comm, std::span<const double> x);
double two_norm(const Comm& comm, std::span<const double> x);
double distance(const Comm& comm, std::span<const double> x, std::span<const double> y);

}  // namespace temporank
