// If GMRES solves for the density, the density and the probe share their stages and their passes. With
// another method, the probe's stages come whenever the density has reached its target.
#include "temporank/solve/accuracy/stationary.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/linalg/norms.hpp"

namespace temporank::solve {
namespace {

/// Rounding hides the residual of a probe whose solution is larger than this.
constexpr double largest_probe_solution = 1e9;
/// Until the probe is solved, the condition number is taken to be at least this.
constexpr double unprobed_condition = 100;
/// A residual within this many times the rounding floor may be unable to fall any further.
constexpr double near_floor = 30;
/// If a refinement in extended precision must follow, doubles go only to this many times the rounding floor.
constexpr double handover_above_floor = 1000;
/// A probe that is expected to need no more cycles than this is never called slow.
constexpr double least_slow_cycles = 60;

/// Estimates the 1-norm residual that rounding in one cycle can hide. A node is rounded once in each snapshot
/// in which it is active, and those errors are taken to add up like a random walk. Collective.
double rounding_floor(const walk::Walk& walk) {
  const auto contacts = static_cast<double>(walk.comm().sum(walk.steps().activations()));
  return 0x1p-53 * (1 + std::sqrt(contacts / static_cast<double>(walk.network().nodes.total)));
}

}  // namespace

Buffer<double> random_source(const walk::Walk& walk, const Domain& domain) {
  Buffer<std::uint64_t> hashes(walk.size());
  for (std::size_t i = 0; i < hashes.size(); ++i) hashes[i] = hash_text(walk.network().nodes.labels[i], 3);
  const std::uint64_t seed =
      mix(walk.comm().sum(std::accumulate(hashes.begin(), hashes.end(), std::uint64_t{0})));
  Buffer<double> source(walk.size());
  for (std::size_t i = 0; i < source.size(); ++i)
    source[i] = std::sqrt(12.0) * (unit_interval(mix(seed ^ hashes[i])) - 0.5);
  domain.shift_to_mass(source);
  return source;
}

StationarySolver::StationarySolver(const ReducedChain& chain, const Domain& domain, Method& method,
                                   Gmres& gmres, CycleBudget& budget, Buffer<double>& x, ProbeState& probe,
                                   double probe_norm)
    : _budget(budget),
      _method(method),
      _gmres(gmres),
      _operator(
          chain.walk(), budget,
          [&chain](std::span<double> y, std::size_t width) { chain.multiply(y, width); },
          [&chain](std::span<float> y, std::size_t width) { chain.multiply(y, width); }),
      _density_equation{Equation::Kind::density, _operator, domain, x},
      _probe_equation{Equation::Kind::probe, _operator, domain, x},
      _density(_density_equation, x, "solving"),
      _probe_state(probe),
      _probe_norm(probe_norm),
      _floor(rounding_floor(chain.walk())) {}

Status StationarySolver::why_stopped() const {
  return _density.stalled() || (_probe && _probe->stalled()) ? Status::stalled : Status::cycles_spent;
}

Status StationarySolver::run_contraction(double tolerance, double condition) {
  const double target = std::max(tolerance / condition - _floor, _floor);
  // Near the rounding floor, it goes on only while the residual still falls.
  for (double before = INFINITY;
       _density.norm() > target && (_density.norm() > near_floor * _floor || _density.norm() < before);) {
    before = _density.norm();
    if (!_density.step(_method, target)) break;
  }
  _error = condition * (_density.norm() + _floor);
  return _density.norm() <= std::max(target, near_floor * _floor) ? Status::done : why_stopped();
}

Buffer<double> StationarySolver::slow_modes() const {
  if (!_probe) return _density.residual();
  const parallel::Comm& comm = _operator.walk().comm();
  Buffer<double> modes = _probe->residual();
  // The probe's solution is added only if it is huge, and it then gets twice the length of the residual.
  if (linalg::max_norm(comm, _probe->x()) < 1e-3 * largest_probe_solution) return modes;
  const double factor = 2 * _probe->norm() / linalg::two_norm(comm, _probe->x());
  for (std::size_t i = 0; i < modes.size(); ++i) modes[i] += factor * _probe->x()[i];
  return modes;
}

void StationarySolver::start_probe() {
  _probe_equation.make_source = [this] { return random_source(_operator.walk(), _probe_equation.domain); };
  _probe.emplace(_probe_equation, _probe_state.solution, "checking");
}

/// Takes in what the last stage has shown of the condition number. The residual polynomials of the probe's
/// stages multiply, so their values s(0) add up.
void StationarySolver::update_condition(bool probe_took_part) {
  constexpr double safety = 4;  // a gain is only a lower bound
  _probe_state.observed =
      std::max({_probe_state.observed, safety * _density.gain(), _probe ? safety * _probe->gain() : 0});
  if (!probe_took_part) return;
  _probe_state.preconditioned += 2 * _gmres.polynomial_at_zero();
  _probe_state.observed = std::max(_probe_state.observed, _gmres.stage_condition());
}

/// Sets the estimate of the error from the current residual. Returns the residual that the density must reach
/// for the error to be within `tolerance`. `probed` says whether the probe is solved.
double StationarySolver::update_error(double tolerance, bool probed) {
  const double condition = std::max(_probe_state.condition(_gmres, _density_equation, _density.residual()),
                                    probed ? 1.0 : unprobed_condition);
  const double rounding = _probe_state.observed * _floor;
  _error = condition * _density.norm() + rounding;
  // If rounding takes most of the tolerance, a refinement in extended precision must do the rest.
  return rounding < tolerance / 2 ? std::max((tolerance - rounding) / condition, _floor)
                                  : handover_above_floor * _floor;
}

/// Whether the probe is expected to need so many more cycles, over twice the `spent` ones, that a new start
/// would repay.
bool StationarySolver::probe_is_slow(std::int64_t spent) const {
  return cycles_expected() > std::max(least_slow_cycles, 2 * static_cast<double>(spent));
}

Status StationarySolver::run(double tolerance, std::int64_t patience) {
  const bool together = &_method == &_gmres && _operator.takes_two();
  for (const std::int64_t start = _budget.cycles();;) {
    const bool probed = _probe && _probe->norm() <= _probe_norm;
    const double target = update_error(tolerance, probed);

    // The next stage takes the density, the probe or both, in that order.
    std::vector<Refinement::Goal> goals;
    if (_density.norm() > target && !_density_at_floor) goals.push_back({&_density, target});
    if (!probed && (together || goals.empty())) {
      if (!_probe) {
        if (_budget.left() < 3) return Status::cycles_spent;
        start_probe();
        continue;
      }
      if (linalg::max_norm(_operator.walk().comm(), _probe->x()) > largest_probe_solution)
        return Status::stalled;
      goals.push_back({&*_probe, _probe_norm});
    }
    if (goals.empty()) return Status::done;
    const bool has_probe = goals.back().refinement != &_density;
    const std::int64_t spent = _budget.cycles() - start;
    if (has_probe && spent >= patience && probe_is_slow(spent)) return Status::slow;

    const double before = _density.norm();
    const std::int64_t cycles_before = _budget.cycles();
    const bool can_continue = Refinement::step(has_probe ? _gmres : _method, goals);
    update_condition(has_probe && _budget.cycles() > cycles_before);
    if (!can_continue) return why_stopped();
    if (goals[0].refinement == &_density)
      _density_at_floor = _density.norm() < near_floor * _floor && _density.norm() >= before / 2;
  }
}

}  // namespace temporank::solve
