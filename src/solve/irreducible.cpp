// `IrreducibleSolver` holds the current chain and its GMRES, and replaces both whenever more traps are found.
#include "temporank/solve/irreducible.hpp"

#include "temporank/base/text.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/solve/accuracy/certificate.hpp"
#include "temporank/solve/direct/direct.hpp"
#include "temporank/solve/krylov/eigen.hpp"
#include "temporank/solve/traps/reduced_chain.hpp"
#include "temporank/solve/traps/trap_set.hpp"

namespace temporank::solve {
namespace {

// The names of this solver's state in the checkpoint begin with these. The state under the second belongs to
// one reduced chain, and is forgotten when the chain changes.
const std::string domain_prefix = "domain_";
const std::string chain_prefix = "domain_chain_";

/// If more than this share of the walkers teleports in a cycle, its inverse serves as the condition number,
/// and no probe is needed. `auto` asks for more, because with rare teleportation it is still much faster to
/// eliminate the traps.
constexpr double least_contraction = 1e-3;
constexpr double least_contraction_for_auto = 0.05;
/// A reduced chain is first solved only to this 1-norm error. The relative refinement needs no more than a
/// start, and does the rest itself.
constexpr double reduced_chain_tolerance = 1e-5;
/// The cycles before the first search for slow modes.
constexpr std::int64_t first_patience = 20;
/// A proof multiplies the residual by the time to reach one node, which is taken as this many cycles for each
/// node of the network.
constexpr double proof_cycles_per_node = 30;
/// A proof is attempted only if the estimate of the relative error is below this.
constexpr double largest_provable_error = 1e-3;
/// If the tolerance is missed, a condition number from this size on is taken as the sign of another trap.
constexpr double condition_of_trap = 1e6;

/// Returns the quoted labels of up to five nodes where `slow_modes` has the largest magnitude. Nodes with
/// less than a fifth of the largest are left out. Collective.
std::string slowest_nodes(const walk::Walk& walk, std::span<const double> slow_modes) {
  Buffer<double> sizes(slow_modes.size());
  std::transform(slow_modes.begin(), slow_modes.end(), sizes.begin(),
                 [](double value) { return std::abs(value); });
  std::vector<parallel::Ranked> nodes = parallel::best_of(walk.comm(), sizes, walk.network().nodes.labels, 5);
  const double most = nodes[0].score;
  std::erase_if(nodes, [&](const parallel::Ranked& node) { return node.score < 0.2 * most; });
  return parallel::quoted_labels(nodes);
}

/// Says what the state under `domain_prefix` was computed for.
struct DomainIdentity {
  std::int64_t key = 0;  // twice the number of nodes, plus 1 for `auto`
  void name_members(const auto& name) { name("state_key", key); }
};

/// Returns the saved choices of traps. It first forgets all saved state of the domain if that belongs to
/// other nodes, or to a solver that treats traps differently. Collective.
TrapState& resume_domain(const walk::Walk& walk, const Domain& domain, Solver solver,
                         Checkpoint& checkpoint) {
  const std::int64_t key = 2 * domain.count_nodes(walk.comm()) + (solver == Solver::automatic ? 1 : 0);
  if (std::exchange(checkpoint.state<DomainIdentity>().key, key) != key) checkpoint.forget(domain_prefix);
  return checkpoint.state<TrapState>(domain_prefix);
}

/// The state of one call of `solve_irreducible`. Its methods that solve or search are collective.
class IrreducibleSolver {
 public:
  IrreducibleSolver(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                    CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1)
      : _walk(walk),
        _domain(domain),
        _options(options),
        _budget(budget),
        _x(guess),
        _v1(v1),
        _traps(walk, domain, budget, resume_domain(walk, domain, options.solver, budget.checkpoint())) {
    if (options.solver == Solver::power) _density_method = power_method();
    if (options.solver == Solver::slepc) _density_method = slepc_method();
  }

  ErrorEstimate run() {
    if (_density_method) _budget.record_method(_options.solver == Solver::power ? "power" : "slepc");
    ErrorEstimate estimate = solve();
    if (!_expanded) {
      // The true density is nowhere negative, so cutting off the negative entries adds no error.
      _v1 = _x;
      for (double& value : _v1) value = std::max(value, 0.0);
      _domain.normalise(_v1);
    }
    if (_traps.any()) _budget.record_method("elimination");
    if (!_density_method || _refined) {
      for (const std::string& type : _gmres->types()) _budget.record_method(type);
      if (_gmres->types().empty()) _budget.record_method(KSPGMRES);
    }
    if (_traps.trapped() > 0)
      _budget.report().note("traps: eliminated at {}", counted(_traps.trapped(), "node"));
    estimate.error = std::min(estimate.error, unknown_error);
    return estimate;
  }

 private:
  using Status = StationarySolver::Status;

  bool eliminates_traps() const { return _options.solver == Solver::automatic; }
  Method& method() { return _density_method ? *_density_method : *_gmres; }
  /// The saved state of one excursion of the current chain. Without roots there is only excursion 0.
  template <class State>
  State& state_of(std::size_t excursion) const {
    return _budget.checkpoint().state<State>(fmt::format("{}{}_", chain_prefix, excursion));
  }

  /// Makes a new GMRES for the current chain, which starts again at its cheapest level.
  void start_gmres() { _gmres.emplace(_walk, _domain, _x, eliminates_traps(), _traps.chain().trapped()); }

  /// Tries the short way that teleportation allows, and otherwise solves one chain after another until no
  /// more traps are found.
  ErrorEstimate solve() {
    start_gmres();
    if (_budget.left() < 1) return {unknown_error, out_of_cycles};
    const double teleported = _walk.contraction();
    if (teleported > (eliminates_traps() ? least_contraction_for_auto : least_contraction) && !_traps.any()) {
      StationarySolver solver(_traps.chain(), _domain, method(), *_gmres, _budget, _x,
                              state_of<ProbeState>(0));
      const Status status = solver.run_contraction(_options.tolerance, 1 / teleported);
      if (solver.error() <= _options.tolerance) return {solver.error(), {}};
      if (status != Status::done) return {solver.error(), failure_reason(status, solver)};
    }
    if (eliminates_traps() && _traps.search_by_structure()) start_gmres();
    for (;;) {
      if (std::optional<ErrorEstimate> estimate = solve_current_chain()) return *estimate;
      _budget.checkpoint().forget(chain_prefix);
      _expanded = false;
      restart_density();
      start_gmres();
    }
  }

  /// Makes the iterate uniform within each group.
  void restart_density() {
    std::fill(_x.begin(), _x.end(), 1.0);
    _domain.normalise(_x);
  }

  /// Says why `solver` stopped short of its tolerance, and what the user can change.
  std::string failure_reason(Status status, const StationarySolver& solver) const {
    if (status == Status::stalled) return trap_advice(_walk, _options.solver, solver.slow_modes());
    return fmt::format(
        "{}{}; the slowest to settle, where walkers may be trapped, are {}, and a shorter {} or a "
        "larger q loosens traps",
        out_of_cycles, eliminates_traps() ? "" : ", or try " + option("solver", "auto"),
        slowest_nodes(_walk, solver.slow_modes()), option("window"));
  }

  /// Solves the current chain to a small 1-norm error. The result is empty if a slow mode has led to more
  /// traps, so that the chain has changed.
  std::optional<ErrorEstimate> solve_absolute(std::size_t excursion) {
    if (_budget.left() < 1) return ErrorEstimate{unknown_error, out_of_cycles};
    StationarySolver solver(_traps.chain(), _domain, method(), *_gmres, _budget, _x,
                            state_of<ProbeState>(excursion));
    const double tolerance = _traps.any() ? reduced_chain_tolerance : _options.tolerance;
    for (;;) {
      const Status status = solver.run(tolerance, eliminates_traps() ? _patience : INT64_MAX);
      if (status == Status::slow) _patience *= 2;
      if (status == Status::done) return ErrorEstimate{solver.error(), {}};
      if (status != Status::cycles_spent && eliminates_traps() && _budget.left() > 2 &&
          _traps.search_slow_modes(solver.slow_modes(), status == Status::stalled))
        return {};
      if (status != Status::slow) return ErrorEstimate{unknown_error, failure_reason(status, solver)};
    }
  }

  /// Returns the current chain's stationary density, with the error of each entry. It clears `proved` if
  /// those errors are only estimates.
  Buffer<linalg::Extended> solve_relative(std::size_t excursion, double tolerance, bool& proved) {
    _refined = true;
    RelativeSolver solver(_traps.chain(), _domain, *_gmres, _budget, _x, state_of<ProbeState>(excursion),
                          state_of<RelativeState>(excursion));
    const double residual =
        _options.prove
            ? tolerance / (proof_cycles_per_node * static_cast<double>(_walk.network().nodes.total))
            : 1;
    double error = solver.run(tolerance, residual);
    // If the first proof gives too loose a bound, the residual is reduced as far as it goes for a second one.
    for (int attempt = 0; attempt < 2 && _options.prove && error < largest_provable_error; ++attempt) {
      std::optional<Buffer<linalg::Extended>> bounded = prove_errors(_traps.chain(), solver, *_gmres);
      if (!bounded) break;
      const bool loose = _walk.comm().any(std::ranges::any_of(*bounded, [&](const linalg::Extended& entry) {
        return entry.digits().error > tolerance * static_cast<double>(entry.digits());
      }));
      if (!loose || attempt == 1 || _budget.nearly_spent()) return std::move(*bounded);
      error = solver.run(tolerance, 0);
    }
    proved = false;
    Buffer<linalg::Extended> density = solver.density();
    for (linalg::Extended& entry : density) entry = linalg::with_relative_error(entry, error);
    return density;
  }

  /// Solves and refines each excursion of the current chain, and sets v(1) from them. The result is empty if
  /// more traps were found on the way.
  std::optional<ErrorEstimate> solve_current_chain() {
    const std::size_t count = count_excursions(_traps.roots());
    // The relative errors must be below the tolerance by a margin. Normalising doubles a relative error, and
    // so does the elimination of each root, at worst.
    const double tolerance = _options.tolerance / (count == 1 ? 3 : 20 * static_cast<double>(count * count));
    std::vector<Buffer<linalg::Extended>> excursions;
    bool proved = _options.prove;
    for (std::size_t k = 0; k < count; ++k) {
      _traps.chain().redirect(redirections_for(_traps.roots(), k));
      // A resumed run checks its probe again too, because its search may have found other neighbourhoods.
      std::optional<ErrorEstimate> estimate = solve_absolute(k);
      if (!estimate) return {};
      if (!estimate->failure_reason.empty()) {
        if (_traps.any()) expand_rough_density();
        return estimate;
      }
      // This is the usual end: there are no traps, no proof is wanted, and doubles were enough.
      if (!_traps.any() && !_options.prove && estimate->error <= _options.tolerance) return estimate;
      excursions.push_back(solve_relative(k, tolerance, proved));
      if (k + 1 < count) restart_density();
    }
    std::optional<Buffer<linalg::Extended>> density =
        combine_excursions(_traps.chain(), _domain.groups(), _traps.roots(), std::move(excursions));
    const double error = density ? expand(*density) : unknown_error;
    if (error <= _options.tolerance) return ErrorEstimate{error, {}, proved};
    if (eliminates_traps() && !_budget.nearly_spent() && search_ill_conditioned(count)) return {};
    return ErrorEstimate{error, _budget.nearly_spent() ? out_of_cycles : rounding_limit, proved};
  }

  /// Searches for a trap that is shallow enough for the probe to be solved, but too deep for the tolerance to
  /// be met. The probe's solution is large in such a trap. Returns whether the chain has changed.
  bool search_ill_conditioned(std::size_t excursions) {
    for (std::size_t k = 0; k < excursions; ++k) {
      const ProbeState& probe = state_of<ProbeState>(k);
      if (probe.observed >= condition_of_trap && _traps.search_slow_modes(probe.solution, true)) return true;
    }
    return false;
  }

  /// Sets v(1) from the reduced chain's density, and returns its 1-norm error.
  double expand(Buffer<linalg::Extended>& density) {
    _traps.chain().expand(density);
    normalise(_domain, density);
    _v1.resize(density.size());
    for (std::size_t i = 0; i < density.size(); ++i) _v1[i] = static_cast<double>(density[i]);
    _expanded = true;
    return distance_bound(_walk.comm(), density, _v1) + 0x1p-52;  // the groups' masses are rounded too
  }

  /// Sets v(1) from the iterate as it stands, which is the best answer when the reduced chain was not solved.
  void expand_rough_density() {
    Buffer<linalg::Extended> density(_x.size());
    for (std::size_t i = 0; i < _x.size(); ++i) density[i] = linalg::Extended(std::max(_x[i], 0.0));
    expand(density);
  }

  const walk::Walk& _walk;
  const Domain& _domain;
  const IterationOptions& _options;
  CycleBudget& _budget;
  Buffer<double>& _x;  // the density of the current chain
  Buffer<double>& _v1;
  bool _expanded = false;  // whether `_v1` is set
  TrapSet _traps;
  std::optional<Gmres> _gmres;              // for the current chain
  std::unique_ptr<Method> _density_method;  // the power method or SLEPc; null if GMRES is used
  bool _refined = false;                    // whether the relative refinement has run
  /// The cycles before a search for slow modes. It doubles each time, so that restarts stay few.
  std::int64_t _patience = first_patience;
};

}  // namespace

std::string trap_advice(const walk::Walk& walk, Solver solver, std::span<const double> slow_modes) {
  std::string remedies;
  if (solver != Solver::automatic) remedies += option("solver", "auto") + ", ";
  if (largest_component(walk.network(), walk.rule()) <= max_direct_nodes)
    remedies += option("solver", "direct") + ", ";
  if (!walk.rule().follows_links) remedies += "a larger " + option("teleport") + ", ";
  return fmt::format(
      "the walk barely mixes: walkers are trapped at or near {}; try {}{}, a shorter {} or a larger q",
      slowest_nodes(walk, slow_modes), remedies, option("repeats", "once"), option("window"));
}

ErrorEstimate solve_irreducible(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                                CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1) {
  return IrreducibleSolver(walk, domain, options, budget, guess, v1).run();
}

}  // namespace temporank::solve
