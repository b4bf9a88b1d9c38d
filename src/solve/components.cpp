// The components are the groups of a `parallel::Groups`. Every choice follows from sums over all ranks, so
// the ranks that share a component choose alike.
#include "temporank/solve/components.hpp"

namespace temporank::solve {
namespace {

// Work is counted in multiplications of the direct solver.

/// A component of at most this many nodes costs the direct solver no more than iteration would.
constexpr std::int64_t tiny_component_nodes = 64;
/// The direct solver gathers all arcs of a component on one rank, so at first it takes none with more.
constexpr double most_gathered_arcs = 2e5;
/// The work that the components which are not tiny may take together at first. It is about a second.
constexpr double most_direct_work = 2e9;
/// One cycle of iteration is reckoned as this much work for each arc, with a node counting as several arcs.
constexpr double cycle_work_per_arc = 10;
constexpr double arcs_per_node = 20;
/// The cycles that iteration gets before the direct solver takes over are kept within these limits.
constexpr double least_trial_cycles = 150;
constexpr double most_trial_cycles = 5000;

/// The share of the walkers that each component holds. Without teleportation it keeps that of the uniform
/// start, and otherwise it gets its share of u. Collective.
Buffer<double> component_masses(const walk::Walk& walk, const parallel::Groups& components) {
  if (walk.has_inflow() && !walk.target().is_uniform()) return components.sums(walk.target().density());
  Buffer<double> masses(components.count());
  for (std::size_t group = 0; group < masses.size(); ++group)
    masses[group] =
        static_cast<double>(components.size(group)) / static_cast<double>(walk.network().nodes.total);
  return masses;
}

struct DensityState {
  Buffer<double> guess;  // the iterate, which tends to v(1) or to the density of the reduced chain
  void name_members(const auto& name) { name("v1", guess); }
};

/// Keeps track of the components that the direct solver has solved. Its methods that solve or sum are
/// collective.
class ComponentSolver {
 public:
  ComponentSolver(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                  const Buffer<double>& first_guess, Buffer<double>& v1)
      : _walk(walk),
        _options(options),
        _budget(budget),
        _v1(v1),
        _components(walk.comm(), walk.components()),
        _masses(component_masses(walk, _components)),
        _solved(_components.count(), false),
        _arcs(_components.sums(
            Buffer<double>(walk.network().nodes.contacts.begin(), walk.network().nodes.contacts.end()))),
        _guess(budget.checkpoint().state<DensityState>().guess) {
    if (!walk.comm().any(!_guess.empty())) _guess = first_guess;
    release(v1);  // It is filled late, so that it adds nothing to the iteration's peak of memory.
    // A component that no walker teleports to ends up empty, and needs no solver.
    for (std::size_t group = 0; group < _solved.size(); ++group) _solved[group] = _masses[group] == 0;
  }

  ErrorEstimate run() {
    if (_options.solver == Solver::direct) solve_directly_if([](std::size_t /*group*/) { return true; });
    if (_options.solver != Solver::automatic) return iterate_on_rest();
    solve_cheap_components();
    const double direct_work = sum_over_unsolved(
        [&](std::size_t group) { return fits_direct(group) ? elimination_work(group) : 0; });
    return direct_work == 0 ? iterate_on_rest() : iterate_with_fallback(direct_work);
  }

 private:
  bool fits_direct(std::size_t group) const { return _components.size(group) <= _options.direct_nodes; }

  /// The multiplications that it takes to form a component's P and to eliminate it.
  double elimination_work(std::size_t group) const {
    const auto n = static_cast<double>(_components.size(group));
    return n * (_arcs[group] + n * n / 3);
  }

  /// Eliminates the tiny components, and each other one whose work is within an even share of
  /// `most_direct_work`.
  void solve_cheap_components() {
    const auto is_tiny = [&](std::size_t group) { return _components.size(group) <= tiny_component_nodes; };
    const double others = sum_over_unsolved([&](std::size_t group) { return is_tiny(group) ? 0 : 1; });
    solve_directly_if([&](std::size_t group) {
      return fits_direct(group) && _arcs[group] <= most_gathered_arcs &&
             (is_tiny(group) || elimination_work(group) * others <= most_direct_work);
    });
  }

  /// Iterates for about as long as `direct_work` would take. If that fails, it eliminates every component
  /// that fits, and iterates on the others with the cycles that were held back.
  ErrorEstimate iterate_with_fallback(double direct_work) {
    const double cycle_work =
        cycle_work_per_arc * sum_over_unsolved([&](std::size_t group) {
          return _arcs[group] + arcs_per_node * static_cast<double>(_components.size(group));
        });
    const double affordable = std::clamp(direct_work / cycle_work, least_trial_cycles, most_trial_cycles);
    const std::int64_t trial = std::min(_budget.left(), static_cast<std::int64_t>(affordable));
    const std::int64_t held_back = _budget.left() - trial;
    _budget.allow(trial);
    ErrorEstimate estimate = iterate_on_rest();
    if (estimate.failure_reason.empty()) return estimate;
    _budget.allow(_budget.left() + held_back);
    solve_directly_if([&](std::size_t group) { return fits_direct(group); });
    return iterate_on_rest();
  }

  /// Sums `value(group)` over the unsolved components of all ranks, and counts each component once.
  template <class Value>
  double sum_over_unsolved(Value value) const {
    double sum = 0;
    for (std::size_t group = 0; group < _components.count(); ++group) {
      if (_components.leads(group) && !_solved[group]) sum += value(group);
    }
    return _walk.comm().sum(sum);
  }

  /// Gives the direct solver each unsolved component for which `choose(group)` holds.
  template <class Choose>
  void solve_directly_if(Choose choose) {
    if (sum_over_unsolved([&](std::size_t group) { return choose(group) ? 1 : 0; }) == 0) return;
    std::vector<bool> chosen(_solved.size());
    for (std::size_t group = 0; group < chosen.size(); ++group) {
      chosen[group] = !_solved[group] && choose(group);
      _solved[group] = _solved[group] || chosen[group];
    }
    _budget.record_method("direct");
    _v1.resize(_walk.size(), 0.0);
    // The constant covers the rounding of the masses n / N.
    _direct_error += 0x1p-52 + solve_directly(_walk, _components, _masses, chosen, _v1, _budget.checkpoint(),
                                              _budget.report());
  }

  /// Iterates on the unsolved components, if there are any. Returns the error of all of v(1), with that of
  /// the direct solver.
  ErrorEstimate iterate_on_rest() {
    ErrorEstimate estimate;
    if (sum_over_unsolved([](std::size_t /*group*/) { return 1; }) > 0) {
      Buffer<double> mass(_solved.size());
      for (std::size_t group = 0; group < mass.size(); ++group)
        mass[group] = _solved[group] ? 0 : _masses[group];
      const Domain domain(_components, std::move(mass));
      domain.normalise(_guess);
      // The iteration gets the part of the tolerance that the direct solver has left, but at least half.
      const double tolerance = std::max(_options.tolerance - _direct_error, _options.tolerance / 2);
      // Memory peaks during the iteration, so until it ends only the values of the other nodes are kept.
      Buffer<double> solved;
      for (std::size_t i = 0; i < _walk.size(); ++i) {
        if (!domain.contains(i)) solved.push_back(_v1.empty() ? 0 : _v1[i]);
      }
      release(_v1);
      estimate = iterate(_walk, domain, {_options.solver, tolerance, _options.certify}, _budget, _guess, _v1);
      for (std::size_t i = 0, k = 0; i < _walk.size(); ++i) {
        if (!domain.contains(i)) _v1[i] = solved[k++];
      }
    }
    estimate.error = std::min(unknown_error, estimate.error + _direct_error);
    if (estimate.failure_reason.empty() && !(estimate.error <= _options.tolerance)) {
      estimate.failure_reason = rounding_limit;
    }
    return estimate;
  }

  const walk::Walk& _walk;
  const SolveOptions& _options;
  CycleBudget& _budget;
  Buffer<double>& _v1;
  parallel::Groups _components;
  Buffer<double> _masses;
  std::vector<bool> _solved;  // by component: whether the direct solver has taken it
  Buffer<double> _arcs;       // by component: the contacts of its nodes
  Buffer<double>& _guess;
  double _direct_error = 0;
};

}  // namespace

ErrorEstimate solve_components(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                               const Buffer<double>& first_guess, Buffer<double>& v1) {
  return ComponentSolver(walk, options, budget, first_guess, v1).run();
}

}  // namespace temporank::solve
