// The vectors of logarithms hold the values of the density and then those of the probe. A node without
// walkers has 0 in both.
#include "temporank/solve/aggregation/aggregation.hpp"

#include "temporank/linalg/dual.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::solve {
namespace {

using linalg::WideDouble;

/// The memory for listing and sorting the moves, and after that for the levels and the iteration.
constexpr double bytes_per_move = 24;
constexpr double bytes_per_link = 100;
constexpr double bytes_per_node = 400;

/// A guess that is good in the 1-norm may be far off where it is low, so it is raised to this share of its
/// mean.
constexpr double least_share_of_mean = 0.1;
/// The standard deviation of the probe's first logarithms. The iteration is nearly linear on that scale.
constexpr double probe_size = 0.03;
/// The condition number is taken to be at least this, however fast the probe has vanished.
constexpr double least_condition = 20;
/// The largest change of a logarithm may be nothing but rounding if it is below this.
constexpr double change_near_rounding = 1e-11;
/// The progress is judged after every so many iterations.
constexpr std::int64_t iterations_per_check = 15;
/// The iteration is slow if it is expected to need this many more, and has stalled if it would need that
/// many.
constexpr double slow_iterations = 100;
constexpr double stalled_iterations = 2000;
/// The aggregates are chosen anew, after a number of iterations that doubles, if the logarithm of some
/// density may have moved by more than this.
constexpr double drift_to_rebuild = 10;
constexpr std::int64_t first_rebuild = 8;
/// Doubles are used while all densities are within this factor of 1.
constexpr double range_of_doubles = 1e140;

bool fits_doubles(double value) {
  return value < range_of_doubles && value > 1 / range_of_doubles;
}

/// In the preconditioner, each node loses this share of its walkers in a cycle, and gets as many back. A mode
/// that is slower would only magnify the rounding of GMRES.
constexpr double leak = 1e-12;

/// Returns `SmoothCorrection::apply` for the `flows` of the density `base`.
template <class Real>
decltype(SmoothCorrection::apply) derivative_of(const FlowHierarchy& hierarchy,
                                                const Buffer<WideDouble>& base,
                                                const Flows<WideDouble>& flows) {
  using Dual = linalg::Dual<Real>;
  const auto constants = [](const Buffer<WideDouble>& values) {
    Buffer<Dual> duals(values.size());
    for (std::size_t k = 0; k < duals.size(); ++k) duals[k].value = static_cast<Real>(values[k]);
    return duals;
  };
  std::vector<Flows<Dual>> work(1);
  work[0] = {constants(flows.links), constants(flows.gains), constants(flows.losses)};
  return [&hierarchy, base, work = std::move(work)](std::span<double> residual,
                                                    std::span<const double> weights) mutable {
    const bool relative = !weights.empty();
    for (std::size_t i = 0; i < residual.size(); ++i) {
      // The residual of a slow mode is a small difference of large ones, so `base` is too rough a weight for
      // it. It serves only where the true one has underflowed.
      const WideDouble weight = !relative             ? WideDouble(1)
                                : weights[i] > 1e-290 ? WideDouble(weights[i])
                                                      : base[i];
      work[0].gains[i].slope = static_cast<Real>(weight * residual[i]);
    }
    const Buffer<Dual> factors = hierarchy.factors(work);
    for (std::size_t i = 0; i < residual.size(); ++i) {
      const Real unit = relative ? Real(1) : static_cast<Real>(base[i]);
      const bool empty = base[i].is_zero() || factors[i].is_zero();
      residual[i] = empty ? 0 : static_cast<double>(factors[i].slope / factors[i].value * unit);
    }
  };
}

bool has_memory(const parallel::Comm& comm, double bytes, runtime::Report& report) {
  if (runtime::has_room(comm, bytes)) return true;
  report.note("the walk mixes slowly, and aggregation is left out, as there is no memory for it");
  return false;
}

}  // namespace

std::unique_ptr<Aggregation> Aggregation::make(const ReducedChain& chain, const Domain& domain,
                                               CycleBudget& budget, AggregationState& state,
                                               std::span<const double> guess,
                                               std::optional<Buffer<double>> source) {
  const walk::Walk& walk = chain.walk();
  const runtime::Phase phase(budget.report(), "aggregation");
  const auto moves = static_cast<double>(chain.most_moves());
  if (!has_memory(walk.comm(), moves < UINT32_MAX ? bytes_per_move * moves : INFINITY, budget.report()))
    return {};
  std::unique_ptr<Aggregation> made(new Aggregation(chain, domain, budget, state, std::move(source)));
  const double bytes = bytes_per_link * static_cast<double>(made->_links.count()) +
                       bytes_per_node * static_cast<double>(walk.size());
  if (!has_memory(walk.comm(), bytes, budget.report())) return {};
  if (!walk.comm().any(!state.digits.empty())) made->start(guess);
  made->build_hierarchy();
  return made;
}

Aggregation::Aggregation(const ReducedChain& chain, const Domain& domain, CycleBudget& budget,
                         AggregationState& state, std::optional<Buffer<double>> source)
    : _chain(chain),
      _walk(chain.walk()),
      _domain(domain),
      _budget(budget),
      _state(state),
      _source(std::move(source)),
      _links(_walk.size(), _walk.comm().rank(), chain.moves()),
      _anderson(_walk.comm(), state.reach) {}

void Aggregation::set_density(std::size_t node, const WideDouble& value) {
  _state.digits[node] = value.digits();
  _state.scales[node] = value.scale();
}

Buffer<WideDouble> Aggregation::density() const {
  Buffer<WideDouble> x(_walk.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = density(i);
  return x;
}

Buffer<linalg::Extended> Aggregation::normalised_density() const {
  Buffer<linalg::Extended> x(_walk.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = linalg::to_extended(density(i));
  if (!_source) _domain.normalise(x);
  for (linalg::Extended& entry : x) entry = linalg::with_relative_error(entry, _error);
  return x;
}

void Aggregation::start(std::span<const double> guess) {
  _state.probe = random_source(_walk, _domain);
  for (double& value : _state.probe) value *= probe_size;
  _state.digits.resize(guess.size());
  _state.scales.resize(guess.size());
  for (std::size_t i = 0; i < guess.size(); ++i) {
    const std::uint32_t group = _domain.groups().of(i);
    const double mean = _domain.mass(group) / static_cast<double>(_domain.groups().size(group));
    set_density(i, WideDouble(mean > 0 ? std::max(least_share_of_mean * mean, guess[i]) : 0));
  }
}

/// Costs a pass.
void Aggregation::build_hierarchy() {
  _hierarchy.reset();
  _work.clear();
  Buffer<WideDouble> x = density();
  Flows<WideDouble> flows;
  cycle(x, &flows);
  _hierarchy.emplace(_walk.comm(), _links, std::move(flows.links), [&] {
    _budget.report().progress("aggregating the nodes", 0);
    _budget.checkpoint().save_if_due();
  });
  _anderson.restart();
  _drift = 0;
}

/// Takes x through a cycle, and measures the flows unless `flows` is null. The walkers of a source are
/// gained, and those that end outside a transient domain are lost.
template <class T>
void Aggregation::cycle(Buffer<T>& x, Flows<T>* flows) const {
  if (flows != nullptr) flows->links.assign(_links.count() + 1, T{});
  _chain.multiply(std::span(x), _links.of_move, flows);
  _budget.count();
  for (std::size_t i = 0; _source && i < x.size(); ++i) {
    const T gain = one<T>() * (*_source)[i];
    if (flows != nullptr && _domain.contains(i)) flows->gains[i] = gain;
    if (flows != nullptr && !_domain.contains(i)) flows->losses[i] = x[i];
    x[i] = _domain.contains(i) ? x[i] + gain : T{};
  }
}

/// Returns the factors by which one iteration multiplies x. It costs two passes.
template <class T>
Buffer<T> Aggregation::improvement(Buffer<T> x, std::vector<Flows<T>>& work) const {
  Buffer<T> next = x;
  if (work.empty()) work.emplace_back();
  cycle(next, work.data());
  Buffer<T> factors = _hierarchy->factors(work);
  for (std::size_t i = 0; i < x.size(); ++i) next[i] = x[i] = x[i] * factors[i];
  cycle<T>(next, nullptr);
  for (std::size_t i = 0; i < x.size(); ++i)
    factors[i] = x[i].is_zero() ? T{} : factors[i] * damped(one<T>(), next[i] / x[i]);
  return factors;
}

/// Sets the changes of the logarithms of both densities, in the same passes. Returns false if doubles cannot
/// hold the numbers.
bool Aggregation::measure_in_doubles(Buffer<double>& change) {
  const std::size_t n = _walk.size();
  Buffer<Pair> x(n);
  bool fits = !_wide;
  for (std::size_t i = 0; i < n; ++i) {
    const auto value = static_cast<double>(density(i));
    x[i] = {{value, value * std::exp(_state.probe[i])}};
    fits = fits && (density(i).is_zero() || fits_doubles(value));
  }
  if (_walk.comm().any(!fits)) return false;
  x = improvement(std::move(x), _work);
  for (std::size_t i = 0; i < n; ++i) {
    if (density(i).is_zero()) continue;
    fits = fits && fits_doubles(x[i].values[0]) && fits_doubles(x[i].values[1]);
    change[i] = std::log(x[i].values[0]);
    change[n + i] = std::log(x[i].values[1] / x[i].values[0]);
  }
  return !_walk.comm().any(!fits);
}

/// Does the same with wide exponents, at about four times the cost. A node that gets no walkers drops out.
void Aggregation::measure_widely(Buffer<double>& change) {
  const std::size_t n = _walk.size();
  Buffer<WideDouble> x = density();
  _work.clear();
  std::vector<Flows<WideDouble>> work;
  const Buffer<WideDouble> first = improvement(x, work);
  // A probe that has vanished is not worth the passes any more.
  const double probe = linalg::two_norm(_walk.comm(), _state.probe);
  const bool probes = probe > probe_size * probe_target;
  for (std::size_t i = 0; i < n; ++i) {
    _state.probe[i] = probes ? _state.probe[i] : 0;
    x[i] = x[i] * std::exp(_state.probe[i]);
  }
  const Buffer<WideDouble> second = probes ? improvement(std::move(x), work) : first;
  bool dropped = !probes && probe > 0;  // whether the earlier steps belong to another problem
  for (std::size_t i = 0; i < n; ++i) {
    change[i] = first[i].is_zero() ? 0 : linalg::logarithm(first[i]);
    change[n + i] = first[i].is_zero() ? 0 : linalg::logarithm(second[i] / first[i]);
    if (!first[i].is_zero() || density(i).is_zero()) continue;
    dropped = true;
    set_density(i, {});
    _state.probe[i] = 0;
  }
  if (_walk.comm().any(dropped)) _anderson.restart();
}

/// Subtracts the mean of each group, as the scale of a stationary density is free.
void Aggregation::centre(std::span<double> logarithms) const {
  if (_source) return;
  const parallel::Groups& groups = _domain.groups();
  const Buffer<Pair> sums = groups.sums_of([&](std::size_t i) {
    return Pair{{logarithms[i], _state.digits[i] == 0 ? 0.0 : 1.0}};
  });
  for (std::size_t i = 0; i < logarithms.size(); ++i) {
    const auto [sum, count] = sums[groups.of(i)].values;
    logarithms[i] -= _state.digits[i] == 0 ? 0 : sum / count;
  }
}

/// Does one iteration, which costs two to seven passes.
void Aggregation::iterate() {
  const parallel::Comm& comm = _walk.comm();
  const std::size_t n = _walk.size();
  const auto done = static_cast<std::uint64_t>(_iterations++);
  if (done >= first_rebuild && std::has_single_bit(done) && _drift > drift_to_rebuild) build_hierarchy();
  Buffer<double> change(2 * n, 0.0);
  if (!measure_in_doubles(change)) measure_widely(change);
  centre(std::span(change).first(n));
  centre(std::span(change).last(n));
  _change = linalg::max_norm(comm, std::span(change).first(n));
  const Buffer<double>& step = _anderson.step(std::move(change));
  for (std::size_t i = 0; i < n; ++i) {
    if (_state.digits[i] == 0) continue;
    set_density(i, density(i) * linalg::exponential(step[i]));
    _state.probe[i] = std::clamp(_state.probe[i] + step[n + i], -5.0, 5.0);
  }
  // Rounding in the steps adds a constant to the probe. That changes no density, so it would never vanish.
  centre(_state.probe);
  _last_step = linalg::max_norm(comm, std::span(step).first(n));
  _drift += _last_step;
  _state.reach = _anderson.reach();
}

Status Aggregation::run(double tolerance) {
  const runtime::Phase phase(_budget.report(), "aggregation");
  double least_distance = INFINITY;
  double checked_distance = INFINITY;
  for (std::int64_t idle = 0, done = 1;; ++done) {
    _budget.checkpoint_if_due();
    if (_budget.left() < 7) return Status::cycles_spent;
    const double change_before = _change;
    iterate();
    const double probe = linalg::two_norm(_walk.comm(), _state.probe) / (probe_size * probe_target);
    if (probe > 1) _state.condition = std::max(_state.condition, 2 * std::abs(_state.reach));
    // The error before the step follows from its change, and the step can have added no more than its length.
    const double error = std::max(_state.condition, least_condition) * _change + _last_step;
    _error = probe <= 1 && _wide ? error : INFINITY;
    idle = _change < change_near_rounding && _change > change_before / 1.2 ? idle + 1 : idle;
    if (probe <= 1 && (error <= tolerance || idle > 10) && std::exchange(_wide, true)) return Status::done;

    // The distance is the logarithm of the factor by which the probe and the error must still fall.
    const double distance = std::log(std::max(probe, 1.0)) + std::log(std::max(error / tolerance, 1.0));
    least_distance = std::min(least_distance, distance);
    _budget.history.cycle.push_back(_budget.cycles());
    _budget.history.residual.push_back(std::min(_change, 2.0));
    _budget.report().progress("solving by aggregation", 1 - least_distance / 50,
                              fmt::format("cycle {}, change {:.1e}", _budget.cycles(), _change));
    if (done == 1) checked_distance = distance;
    if (done % iterations_per_check != 0) continue;
    const double gained = std::exchange(checked_distance, least_distance) - least_distance;
    const double expected = iterations_per_check * least_distance / gained;
    if (!(expected < stalled_iterations) && _was_slow && std::exchange(_wide, true)) return Status::stalled;
    _was_slow = !(expected < slow_iterations);
    if (_was_slow) return Status::slow;
  }
}

std::optional<SmoothCorrection> Aggregation::linearise() {
  const runtime::Phase phase(_budget.report(), "aggregation");
  const parallel::Comm& comm = _walk.comm();
  for (; _change > 0.1 && _iterations < 30 && _budget.left() > 20; _budget.checkpoint_if_due()) iterate();
  if (_iterations > 0 && _change > 1) return {};
  _work.clear();
  const Buffer<linalg::Extended> exact = normalised_density();
  Buffer<WideDouble> base(exact.size());
  Buffer<double> rounded(exact.size());
  bool fits = true;
  for (std::size_t i = 0; i < base.size(); ++i) {
    base[i] = linalg::to_wide_double(exact[i]);
    rounded[i] = static_cast<double>(base[i]);
    fits = fits && (base[i].is_zero() || fits_doubles(rounded[i]));
  }
  Buffer<WideDouble> x = base;
  Flows<WideDouble> flows;
  cycle(x, &flows);
  for (std::size_t i = 0; i < base.size(); ++i) {
    flows.gains[i] += base[i] * leak;
    flows.losses[i] += base[i] * leak;
  }
  auto derivative = comm.any(!fits) ? derivative_of<WideDouble>(*_hierarchy, base, flows)
                                    : derivative_of<double>(*_hierarchy, base, flows);
  // Any mass that rounding leaves in a residual comes back as a huge multiple of the base, and must go as
  // such.
  SmoothCorrection correction{[this, rounded, derivative = std::move(derivative)](
                                  std::span<double> residual, std::span<const double> weights) {
                                derivative(residual, weights);
                                if (!_walk.comm().any(!weights.empty()))
                                  _domain.remove_mass(residual, rounded);
                              },
                              0};

  // A few steps of the power method estimate the norm.
  Buffer<double> vector = random_source(_walk, _domain);
  for (int step = 0; step < 4; ++step) {
    const double length = std::max(linalg::one_norm(comm, vector), 1e-300);
    for (double& value : vector) value /= length;
    correction.apply(vector, {});
    correction.norm = linalg::one_norm(comm, vector);
  }
  return correction;
}

}  // namespace temporank::solve
