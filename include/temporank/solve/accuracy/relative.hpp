// Refines a stationary density until every entry has a small relative error, however small the entry is.
//
// After traps are eliminated, the density of a trapped node is the flow into its trap. That may be 1e-1000
// and still stand for nearly all walkers, so a small 1-norm error is not enough. The density d is held in
// extended precision with wide exponents. Each outer iteration measures the relative residual (d R - d) / d
// in that precision, solves for relative corrections by GMRES in doubles, and applies them. The equation for
// the corrections has the eigenvalues of the absolute one, so what the probe has shown of those holds here
// too.
//
// The same iteration serves a network without traps whose condition number is too large for residuals in
// doubles.
#pragma once

#include "temporank/solve/accuracy/stationary.hpp"

namespace temporank::solve {

/// What the relative refinement keeps in the checkpoint.
struct RelativeState {
  // The density, as the two parts of a `linalg::WideDouble`.
  Buffer<double> digits;
  Buffer<double> scales;
  Buffer<double> correction;  // the relative change that is being solved for
  void name_members(const auto& name) {
    name("digits", digits);
    name("scales", scales);
    name("correction", correction);
  }
};

/// The relative refinement of one density. The constructor and `run` are collective.
class RelativeSolver {
 public:
  /// The memory that it is expected to need for each node.
  static constexpr double bytes_per_node = 200;

  /// Starts from the density in `state`, or else from `x`, which must have a small 1-norm error. Keeps
  /// references to all other arguments.
  RelativeSolver(const ReducedChain& chain, const Domain& domain, Gmres& gmres, CycleBudget& budget,
                 std::span<const double> x, ProbeState& probe, RelativeState& state);

  /// Iterates until the estimate of every relative error is within `tolerance` and every relative residual is
  /// within `largest_residual`, or progress stops, or the cycles run out. Returns the estimate of the largest
  /// relative error, which is infinite if the cycles ran out before it could be measured.
  double run(double tolerance, double largest_residual);

  /// The density, whose entries count as exact. It is 0 on the nodes that walkers do not return to.
  const Buffer<linalg::Extended>& density() const { return _density; }
  /// For each node, a bound on the magnitude of its relative residual, rounding included. `run` sets it.
  const Buffer<double>& residual_bounds() const { return _residual_bounds; }
  /// The equation for relative changes of the current density, with this right-hand side.
  Equation equation(Buffer<double> source) const;

 private:
  void multiply(std::span<double> x) const;
  bool grow_unknown_entries();
  void adopt_density();
  Buffer<double> measure_residual();
  bool correct(const Equation& equation, double target);

  const ReducedChain& _chain;
  const Domain& _domain;
  Gmres& _gmres;
  CycleBudget& _budget;
  ProbeState& _probe;
  RelativeState& _state;
  CycleOperator _operator;
  Buffer<linalg::Extended> _density;
  std::vector<bool> _unknown;                // the nodes whose density has yet to be grown from the others
  Buffer<linalg::WideDouble> _wide_density;  // the density to the precision of doubles
  Buffer<double> _weights;                   // the density in doubles, where it may underflow
  Buffer<double> _support;                   // 1 where the density is not 0, and 0 elsewhere
  bool _fits_doubles = false;                // whether no entry is too small for passes in doubles
  Buffer<double> _residual_bounds;
  double _rounding = 0;  // the most that rounding may have changed a relative residual
};

}  // namespace temporank::solve
