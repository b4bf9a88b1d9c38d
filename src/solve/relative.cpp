#include "temporank/solve/relative.hpp"

#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::solve {

void normalise(const Domain& domain, std::span<linalg::Extended> x) {
  const parallel::Groups& groups = domain.groups();
  const Buffer<linalg::Extended> sums = groups.sums_of([&](std::size_t i) { return x[i]; });
  groups.for_each_segment([&](std::uint32_t group, std::size_t begin, std::size_t end) {
    const linalg::Extended factor =
        sums[group].is_zero() ? linalg::Extended() : linalg::Extended(domain.mass(group)) / sums[group];
    for (std::size_t i = begin; i < end; ++i) x[i] = x[i] * factor;
  });
}

RelativeSolver::RelativeSolver(const traps::ReducedChain& chain, const Domain& domain, Gmres& gmres,
                               CycleBudget& budget, std::span<const double> x, const std::string& prefix)
    : _chain(chain),
      _domain(domain),
      _gmres(gmres),
      _budget(budget),
      _prefix(prefix),
      _condition(budget.checkpoint(), prefix),
      _operator(chain.walk(), budget, [this](std::span<double> y, std::size_t /*width*/) { multiply(y); }),
      _unknown(x.size(), false) {
  const parallel::Comm& comm = chain.walk().comm();
  runtime::require_memory(comm, 200 * static_cast<double>(x.size()), "the refinement in extended precision");
  _density.resize(x.size());
  const Buffer<double>& digits = budget.checkpoint().vector(prefix + "digits");
  const Buffer<double>& scales = budget.checkpoint().vector(prefix + "scales");
  const bool saved = comm.any(!digits.empty());
  for (std::size_t i = 0; i < x.size(); ++i) {
    // An entry far below the mean may be nothing but the error of the absolute solution.
    const std::uint32_t group = domain.groups().of(i);
    const double mean = domain.mass(group) / static_cast<double>(domain.groups().size(group));
    _density[i] = saved ? linalg::Extended::from({digits[i]}, scales[i])
                        : linalg::Extended(x[i] > 1e-4 * mean ? x[i] : 0);
    _unknown[i] = !saved && _density[i].is_zero() && domain.contains(i);
  }
}

/// x becomes ((x d) R) / d, entry by entry.
void RelativeSolver::multiply(std::span<double> x) const {
  if (_fits_doubles) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= _weights[i];
    _chain.multiply(x, 1);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = _support[i] == 0 ? 0 : x[i] / _weights[i];
    return;
  }
  Buffer<linalg::WideDouble> y(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) y[i] = _scale[i] * x[i];
  _chain.multiply(y);
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = _support[i] == 0 ? 0 : static_cast<double>(y[i] / _scale[i]);
}

/// Finds the size of the unknown entries by the power method, while the others are held. They start at 0 and
/// grow, which takes a few cycles; from above, an entry of 1e-1000 could take thousands. Returns false if the
/// cycles run out.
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
      growing = growing || static_cast<double>(linalg::to_wide_double(_density[i]) / next[i]) < 0.7;
      _density[i] = linalg::Extended::from({next[i].digits()}, next[i].scale());
    }
  }
  _unknown.assign(_unknown.size(), false);
  return true;
}

/// Normalises the density, and brings all that follows from it up to date.
void RelativeSolver::adopt_density() {
  normalise(_domain, _density);
  const std::size_t n = _density.size();
  Buffer<double>& digits = _budget.checkpoint().vector(_prefix + "digits");
  Buffer<double>& scales = _budget.checkpoint().vector(_prefix + "scales");
  for (Buffer<double>* values : {&digits, &scales, &_weights, &_support}) values->resize(n);
  _scale.resize(n);
  bool tiny = false;
  for (std::size_t i = 0; i < n; ++i) {
    _density[i] = linalg::with_relative_error(_density[i], 0);
    _scale[i] = linalg::to_wide_double(_density[i]);
    digits[i] = _scale[i].digits();
    scales[i] = _scale[i].scale();
    _weights[i] = static_cast<double>(_scale[i]);
    _support[i] = _scale[i].is_zero() ? 0 : 1;
    tiny = tiny || (_support[i] != 0 && _weights[i] < 1e-150);
  }
  // Passes in doubles take 1e-200 for any smaller chance to stay, which only larger densities do not notice.
  _fits_doubles = !_chain.walk().comm().any(tiny);
}

/// Costs a cycle in extended precision. A node that gets walkers and has none becomes unknown.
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
  Buffer<double>& correction = _budget.checkpoint().vector(_prefix + "correction");
  Refinement refinement(equation, correction, "refining");
  bool went_on = true;
  // Doubles hide a residual below about 1e-14 of the corrections; the next round goes on from there.
  while (went_on && refinement.norm() > std::max(target, 1e-13 * linalg::max_norm(comm, correction)))
    went_on = refinement.step(
        _gmres, std::max(target, 1e-13 * std::max(refinement.norm(), linalg::max_norm(comm, correction))));
  _condition.observed = std::max(_condition.observed, refinement.gain());
  for (std::size_t i = 0; i < correction.size(); ++i) {
    // An entry that was far too large has lost its relative accuracy, and is grown again.
    _unknown[i] = !(correction[i] > -0.999);
    _density[i] =
        _unknown[i] ? linalg::Extended() : _density[i] * linalg::Extended::from({1.0L + correction[i]}, 0);
  }
  release(correction);
  return went_on;
}

double RelativeSolver::run(double tolerance, double largest_residual) {
  const parallel::Comm& comm = _chain.walk().comm();
  double best_norm = INFINITY;
  for (int idle_rounds = 0;;) {
    if (!grow_unknown_entries() || _budget.left() < 1) return INFINITY;
    adopt_density();
    _budget.checkpoint().save_if_due();
    _budget.report().progress("refining", 0, fmt::format("cycle {}", _budget.cycles()));
    const Equation relative = equation(measure_residual());
    if (comm.any(std::find(_unknown.begin(), _unknown.end(), true) != _unknown.end())) {
      release(_budget.checkpoint().vector(_prefix + "correction"));
      continue;
    }
    const double norm = relative.norm(relative.source);
    const double condition = _condition.of(_gmres, relative, relative.source);
    // That bound on the rounding takes every operation at twice its worst, which an estimate need not.
    const double rounding = _condition.observed * _rounding / 4;
    const double error = condition * norm + rounding;
    const double target =
        std::max(std::min((tolerance - rounding) / condition, largest_residual), _rounding / 16);
    idle_rounds = norm < best_norm / 2 ? 0 : idle_rounds + 1;
    best_norm = std::min(best_norm, norm);
    if (norm <= target || idle_rounds >= (norm < 1e-15 ? 1 : 4) || _budget.left() < 4) return error;
    if (!correct(relative, target / 4)) ++idle_rounds;
  }
}

}  // namespace temporank::solve
