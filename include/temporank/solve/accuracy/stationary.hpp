// Iterates toward the stationary density of a cycle, and finds out how far a small residual can be trusted.
//
// The error is the residual times a condition number, which is about the most cycles that a walker needs to
// forget its start. A trap makes that number huge, and an error in the trap hardly shows in the residual. So
// a second equation, the probe, is solved beside the density. Its source is uniformly random with variance 1
// at each node, so a mode's share of it is below 1.2e-6 with a probability of under 1e-6, whatever the mode's
// shape (Ball's bound on the sections of a cube). Once the probe's residual is half that share, GMRES's
// polynomial must have halved every mode, and `Gmres::polynomial_at_zero` then says how slow the slowest can
// be.
#pragma once

#include "temporank/solve/krylov/gmres.hpp"
#include "temporank/solve/traps/reduced_chain.hpp"

namespace temporank::solve {

/// The probe is solved when the 2-norm of its residual is below this, which is half of the least share that a
/// mode is taken to have.
constexpr double probe_target = 6e-7;

/// Returns the probe's source, which has no mass in any group. Its values are uniform with variance 1, and
/// follow from the labels, so that a run repeats on any number of ranks. Every label enters the seed, so no
/// choice of one node's label can make that node's value small. Collective.
Buffer<double> random_source(const walk::Walk& walk, const Domain& domain);

/// Why an iteration has returned.
enum class Status {
  done,          // the error is within the tolerance, or as small as doubles allow
  slow,          // the probe converges so slowly that another method, or a search for traps, may repay
  stalled,       // it makes no more progress
  cycles_spent,  // the budget is used up
};

/// The probe of one chain, and what it has shown of the condition number. It is kept in the checkpoint.
struct ProbeState {
  Buffer<double> solution;
  double preconditioned = 0;  // a bound on the inverse of the least eigenvalue of the preconditioned operator
  double observed = 0;        // the largest factor that a stage has shown, which is what rounding errors meet
  void name_members(const auto& name) {
    name("probe", solution);
    name("condition", preconditioned);
    name("gain", observed);
  }

  /// Returns the factor between this residual and the error. Collective.
  double condition(const Gmres& gmres, const Equation& equation, std::span<const double> residual) const {
    return std::max(preconditioned * gmres.amplification(equation, residual), observed);
  }
};

/// Solves for the density and the probe of one chain. Its methods are collective, except for `error`.
class StationarySolver {
 public:
  /// Works on `x` and `probe` in place. `method` solves for the density; it may be `gmres`, which always
  /// solves the probe, to a residual of `probe_norm`.
  StationarySolver(const ReducedChain& chain, const Domain& domain, Method& method, Gmres& gmres,
                   CycleBudget& budget, Buffer<double>& x, ProbeState& probe,
                   double probe_norm = probe_target);

  /// Solves without a probe, for a walk that is known to lose the share 1 / `condition` of any error in each
  /// cycle.
  Status run_contraction(double tolerance, double condition);
  /// Iterates until the probe is solved and the error is within `tolerance`, or as small as doubles allow.
  /// Once it has spent `patience` cycles, it returns `slow` if so many more are expected that a new start
  /// would repay. It may then be called again to go on.
  Status run(double tolerance, std::int64_t patience);

  /// The estimate of the 1-norm error, once `run` or `run_contraction` has returned `done`.
  double error() const { return _error; }
  /// The cycles that the probe is still expected to need, once `run` has returned `slow`.
  double cycles_expected() const { return _probe ? _probe->cycles_expected(_probe_norm) : 0; }
  /// Returns a vector that is large on the slowest nodes. The modes that GMRES has not resolved are in the
  /// probe's residual, and those that it has amplified are in the probe's solution.
  Buffer<double> slow_modes() const;

 private:
  double update_error(double tolerance, bool probed);
  bool probe_is_slow(std::int64_t spent) const;
  void start_probe();
  void update_condition(bool probe_took_part);
  Status why_stopped() const;

  CycleBudget& _budget;
  Method& _method;
  Gmres& _gmres;
  CycleOperator _operator;
  Equation _density_equation;
  Equation _probe_equation;
  Refinement _density;
  std::optional<Refinement> _probe;
  ProbeState& _probe_state;
  double _probe_norm;
  double _floor;                   // the residual that rounding in one cycle can hide
  bool _density_at_floor = false;  // whether rounding has stopped the density's progress
  double _error = 0;
};

}  // namespace temporank::solve
