// A relative correction can only mend an entry that has about the right size. An entry that may be far off is
// marked as unknown, set to 0, and grown again from the flow that the other nodes send to it.
#include "temporank/solve/accuracy/relative.hpp"

#include "temporank/linalg/norms.hpp"

namespace temporank::solve {
namespace {

/// An entry below this share of its group's mean may be nothing but the error of the absolute solution.
constexpr double least_trusted_share = 1e-4;
/// An unknown entry is still growing if it had less than this share of its new value a cycle before.
constexpr double growing_ratio = 0.7;
/// Passes in doubles replace any smaller probability to stay by 1e-200. They are used only if all entries of
/// the density are at least this, and so too large to be affected.
constexpr double least_density_in_doubles = 1e-150;
/// Doubles hide a residual below about 1e-14 of the corrections, so GMRES stops at this share of them. The
/// next outer iteration goes on from there.
constexpr double least_residual_share = 1e-13;
/// An entry whose correction is this or lower was far too large, and has lost its relative accuracy.
constexpr double lowest_correction = -0.999;
/// The refinement gives up after this many outer iterations in a row that fail to halve the residual. One is
/// enough if the residual is below `residual_near_rounding`.
constexpr int most_idle_iterations = 4;
constexpr double residual_near_rounding = 1e-15;

}  // namespace

RelativeSolver::RelativeSolver(const ReducedChain& chain, const Domain& domain, Gmres& gmres,
                               CycleBudget& budget, std::span<const double> x, ProbeState& probe,
                               RelativeState& state)
    : _chain(chain),
      _domain(domain),
      _gmres(gmres),
      _budget(budget),
      _probe(probe),
      _state(state),
      _operator(chain.walk(), budget, [this](std::span<double> y, std::size_t /*width*/) { multiply(y); }),
      _unknown(x.size(), false) {
  const parallel::Comm& comm = chain.walk().comm();
  _density.resize(x.size());
  const bool saved = comm.any(!state.digits.empty());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const std::uint32_t group = domain.groups().of(i);
    const double mean = domain.mass(group) / static_cast<double>(domain.groups().size(group));
    _density[i] = saved ? linalg::Extended::from({state.digits[i]}, state.scales[i])
                        : linalg::Extended(x[i] > least_trusted_share * mean ? x[i] : 0);
    _unknown[i] = !saved && _density[i].is_zero() && domain.contains(i);
  }
}

/// Applies the cycle to a vector of relative changes: x becomes ((x d) R) / d, where the product with the
/// density d and the division are entry by entry.
void RelativeSolver::multiply(std::span<double> x) const {
  if (_fits_doubles) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= _weights[i];
    _chain.multiply(x, 1);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = _support[i] == 0 ? 0 : x[i] / _weights[i];
    return;
  }
  Buffer<linalg::WideDouble> y(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) y[i] = _wide_density[i] * x[i];
  _chain.multiply(y);
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = _support[i] == 0 ? 0 : static_cast<double>(y[i] / _wide_density[i]);
}

/// Finds the size of the unknown entries by the power method, while the others are held fixed. They start at
/// 0 and grow, which takes a few cycles; shrinking to an entry of 1e-1000 from above could take thousands.
/// Returns false if the cycles run out.
bool RelativeSolver::grow_unknown_entries() {
  const parallel::Comm& comm = _chain.walk().comm();
  bool growing = comm.any(std::find(_unknown.begin(), _unknown.end(), true) != _unknown.end());
  for (Buffer<linalg::WideDouble> next(_density.size()); growing; growing = comm.any(growing)) {
    _budget.checkpoint_if_due();
    if (_budget.left() < 1) return false;
    _budget.report().progress("refining", 0, fmt::format("cycle {}", _budget.cycles()));
    std::transform(_density.begin(), _density.end(), next.begin(), linalg::to_wide_double);
    _chain.multiply(next);
    _budget.count();
    growing = false;
    for (std::size_t i = 0; i < next.size(); ++i) {
      if (!_unknown[i] || next[i].is_zero()) continue;
      growing = growing || static_cast<double>(linalg::to_wide_double(_density[i]) / next[i]) < growing_ratio;
      _density[i] = linalg::to_extended(next[i]);
    }
  }
  _unknown.assign(_unknown.size(), false);
  return true;
}

/// Normalises the density, declares its entries exact, and updates its copies in other number types.
void RelativeSolver::adopt_density() {
  _domain.normalise(_density);
  const std::size_t n = _density.size();
  for (Buffer<double>* values : {&_state.digits, &_state.scales, &_weights, &_support}) values->resize(n);
  _wide_density.resize(n);
  bool tiny = false;
  for (std::size_t i = 0; i < n; ++i) {
    _density[i] = linalg::with_relative_error(_density[i], 0);
    _wide_density[i] = linalg::to_wide_double(_density[i]);
    _state.digits[i] = _wide_density[i].digits();
    _state.scales[i] = _wide_density[i].scale();
    _weights[i] = static_cast<double>(_wide_density[i]);
    _support[i] = _wide_density[i].is_zero() ? 0 : 1;
    tiny = tiny || (_support[i] != 0 && _weights[i] < least_density_in_doubles);
  }
  _fits_doubles = !_chain.walk().comm().any(tiny);
}

/// Returns the relative residual, and sets the bounds on it and on its rounding. It costs a cycle in extended
/// precision. A node whose density is 0, but which receives walkers, is marked as unknown.
Buffer<double> RelativeSolver::measure_residual() {
  Buffer<linalg::Extended> next = _density;
  _chain.multiply(next);
  _budget.count();
  Buffer<double> residual(next.size(), 0.0);
  _residual_bounds.assign(next.size(), 0.0);
  _rounding = 0;
  for (std::size_t i = 0; i < next.size(); ++i) {
    if (_density[i].is_zero()) {
      _unknown[i] = !next[i].is_zero();
      continue;
    }
    const linalg::Bounded ratio = (next[i] / _density[i]).narrow();
    residual[i] = static_cast<double>(ratio.value - 1);
    // The factor covers the rounding of the residual to a double.
    _residual_bounds[i] = std::abs(residual[i]) * (1 + 0x1p-50) + ratio.error_bound();
    _rounding = std::max(_rounding, ratio.error_bound());
  }
  _rounding = _chain.walk().comm().max(_rounding);
  return residual;
}

Equation RelativeSolver::equation(Buffer<double> source) const {
  return {Equation::Kind::relative, _operator, _domain, _support, std::move(source), _weights};
}

/// Solves for the corrections and applies them. Returns false if GMRES stalled or ran out of cycles.
bool RelativeSolver::correct(const Equation& equation, double target) {
  const parallel::Comm& comm = equation.comm();
  Buffer<double>& correction = _state.correction;
  Refinement refinement(equation, correction, "refining");
  bool can_continue = true;
  while (can_continue &&
         refinement.norm() > std::max(target, least_residual_share * linalg::max_norm(comm, correction)))
    can_continue = refinement.step(
        _gmres, std::max(target, least_residual_share *
                                     std::max(refinement.norm(), linalg::max_norm(comm, correction))));
  _probe.observed = std::max(_probe.observed, refinement.gain());
  for (std::size_t i = 0; i < correction.size(); ++i) {
    _unknown[i] = !(correction[i] > lowest_correction);
    _density[i] =
        _unknown[i] ? linalg::Extended() : _density[i] * linalg::Extended::from({1.0L + correction[i]}, 0);
  }
  release(correction);
  return can_continue;
}

double RelativeSolver::run(double tolerance, double largest_residual) {
  const parallel::Comm& comm = _chain.walk().comm();
  double best_norm = INFINITY;
  for (int idle_iterations = 0;;) {
    if (!grow_unknown_entries() || _budget.left() < 1) return INFINITY;
    adopt_density();
    _budget.checkpoint().save_if_due();
    _budget.report().progress("refining", 0, fmt::format("cycle {}", _budget.cycles()));
    const Equation relative = equation(measure_residual());
    if (comm.any(std::find(_unknown.begin(), _unknown.end(), true) != _unknown.end())) {
      release(_state.correction);
      continue;
    }
    const double norm = relative.norm(relative.source);
    const double condition = _probe.condition(_gmres, relative, relative.source);
    // `_rounding` is a bound that takes every operation at twice its worst, so an estimate uses a quarter of
    // it.
    const double rounding = _probe.observed * _rounding / 4;
    const double error = condition * norm + rounding;
    // The target is what the tolerance needs, but no less than a small share of what rounding may hide.
    const double target =
        std::max(std::min((tolerance - rounding) / condition, largest_residual), _rounding / 16);
    idle_iterations = norm < best_norm / 2 ? 0 : idle_iterations + 1;
    best_norm = std::min(best_norm, norm);
    if (norm <= target || idle_iterations >= (norm < residual_near_rounding ? 1 : most_idle_iterations) ||
        _budget.left() < 4)
      return error;
    if (!correct(relative, target / 4)) ++idle_iterations;
  }
}

}  // namespace temporank::solve
