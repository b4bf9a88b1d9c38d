// `IrreducibleSolver` holds the current chain and the methods for it, and replaces them whenever more traps
// are found.
#include "temporank/solve/irreducible.hpp"

#include "temporank/base/text.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/solve/accuracy/certificate.hpp"
#include "temporank/solve/aggregation/aggregation.hpp"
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
/// The cycles before GMRES is first asked whether it is slow.
constexpr std::int64_t first_patience = 12;
/// With aggregation as its preconditioner, `auto` gives GMRES up if it still expects to need the second
/// number of cycles after twice the first.
constexpr std::int64_t last_patience = 300;
constexpr double hopeless_cycles = 3000;
/// A proof multiplies the residual by the time to reach one node, which is taken as this many cycles for each
/// node of the network.
constexpr double proof_cycles_per_node = 30;
/// A proof is attempted only if the estimate of the relative error is below this.
constexpr double largest_provable_error = 1e-3;
/// Above this condition number, even extended precision would hardly meet the default tolerance.
constexpr double largest_condition_to_refine = 1e8;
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

/// How far `auto` has come through its methods.
struct Approach {
  static constexpr std::int64_t gmres_on_trial = 0;
  static constexpr std::int64_t aggregation = 1;
  static constexpr std::int64_t last_gmres = 2;
  std::int64_t method = gmres_on_trial;
  void name_members(const auto& name) { name("method", method); }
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
        _traps(walk, domain, budget, resume_domain(walk, domain, options.solver, budget.checkpoint())),
        _approach(budget.checkpoint().state<Approach>(domain_prefix)) {
    if (!is_auto() || !walk.rule().follows_links || !_traps.roots().empty())
      _approach.method = Approach::last_gmres;
    if (options.solver == Solver::power) _density_method = power_method();
    if (options.solver == Solver::slepc) _density_method = slepc_method();
  }

  ErrorEstimate run() {
    if (_density_method) _budget.record_method(_options.solver == Solver::power ? "power" : "slepc");
    ErrorEstimate estimate = solve();
    if (!estimate.failure_reason.empty() && !estimate.proved && _best && _best->error <= estimate.error) {
      _v1 = std::move(_best->v1);
      estimate.error = _best->error;
    } else if (!_expanded) {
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
    if (_aggregated) _budget.record_method("aggregation");
    if (_traps.trapped() > 0)
      _budget.report().note("traps: eliminated at {}", counted(_traps.trapped(), "node"));
    estimate.error = std::min(estimate.error, unknown_error);
    return estimate;
  }

 private:
  bool is_auto() const { return _options.solver == Solver::automatic; }
  Method& method() { return _density_method ? *_density_method : *_gmres; }
  /// The saved state of one excursion of the current chain. Without roots there is only excursion 0.
  template <class State>
  State& state_of(std::size_t excursion) const {
    return _budget.checkpoint().state<State>(fmt::format("{}{}_", chain_prefix, excursion));
  }

  bool on_trial() const { return _approach.method == Approach::gmres_on_trial; }

  /// Makes a new GMRES for the current chain, which starts again at its cheapest level.
  void start_gmres() {
    const auto make_correction = [this]() -> std::optional<SmoothCorrection> {
      if (!start_aggregation()) return {};
      return _aggregation->linearise();
    };
    _gmres.emplace(_walk, _domain,
                   GmresOptions{is_auto(), _traps.chain().trapped(), on_trial(), make_correction});
  }

  /// Prepares aggregation for the current chain, unless that has been done. Returns whether it can be used.
  bool start_aggregation() {
    if (!_aggregation && !_out_of_memory && _walk.rule().follows_links && !_budget.nearly_spent()) {
      _aggregation =
          Aggregation::make(_traps.chain(), _domain, _budget, state_of<AggregationState>(_excursion), _x);
      _out_of_memory = !_aggregation;
    }
    return _aggregation != nullptr;
  }

  /// Starts afresh after the chain has changed. The iterate stays, but without what it held in the traps.
  void adopt_chain() {
    _budget.checkpoint().forget(chain_prefix);
    _expanded = false;
    _aggregation.reset();
    for (const std::uint32_t node : _traps.chain().trapped())
      _x[node] = std::min(_x[node], 1 / static_cast<double>(_walk.network().nodes.total));
    _domain.normalise(_x);
    if (!_traps.roots().empty()) _approach.method = Approach::last_gmres;
    start_gmres();
  }

  /// Turns to the next method. Its empty result tells `solve` to go on.
  std::optional<ErrorEstimate> next_method() {
    _expanded = false;
    if (++_approach.method == Approach::aggregation) return {};
    _patience = first_patience;
    if (_traps.search_thoroughly()) {
      adopt_chain();
    } else {
      start_gmres();
    }
    if (_aggregated && !_budget.nearly_spent()) _gmres->use_correction(_budget);
    return {};
  }

  /// Tries the short way that teleportation allows, and otherwise goes on for as long as the chain or the
  /// method changes.
  ErrorEstimate solve() {
    start_gmres();
    if (_budget.left() < 1) return {unknown_error, out_of_cycles};
    const double teleported = _walk.contraction();
    if (teleported > (is_auto() ? least_contraction_for_auto : least_contraction) && !_traps.any()) {
      StationarySolver solver(_traps.chain(), _domain, method(), *_gmres, _budget, _x,
                              state_of<ProbeState>(0));
      const Status status = solver.run_contraction(_options.tolerance, 1 / teleported);
      if (solver.error() <= _options.tolerance) return {solver.error(), {}};
      if (status != Status::done) return {solver.error(), failure_reason(status, solver.slow_modes())};
    }
    if (is_auto() && _traps.search_by_structure()) adopt_chain();
    for (;;) {
      const std::optional<ErrorEstimate> estimate =
          _approach.method == Approach::aggregation ? solve_by_aggregation() : solve_by_gmres();
      if (estimate) return *estimate;
    }
  }

  /// Makes the iterate uniform within each group.
  void restart_density() {
    std::fill(_x.begin(), _x.end(), 1.0);
    _domain.normalise(_x);
  }

  /// Says why an iteration stopped short of its tolerance, and what the user can change.
  std::string failure_reason(Status status, std::span<const double> slow_modes) const {
    if (_out_of_memory || _traps.out_of_memory()) return out_of_memory;
    if (status != Status::cycles_spent) return mixing_advice(_walk, _options.solver, slow_modes);
    return fmt::format("{}{}; the slowest to settle, where walkers may be trapped, are {}", out_of_cycles,
                       is_auto() ? "" : ", or try " + option("solver", "auto"),
                       slowest_nodes(_walk, slow_modes));
  }

  /// Solves the current chain by aggregation, and sets v(1). Like the two methods after it, it returns
  /// nothing if the chain or the method has changed.
  std::optional<ErrorEstimate> solve_by_aggregation() {
    if (_budget.nearly_spent() && !_aggregation) {
      expand_rough_density();
      return ErrorEstimate{unknown_error, out_of_cycles};
    }
    if (!start_aggregation()) return next_method();
    _aggregated = true;
    // Normalising doubles a relative error at worst.
    const double tolerance = _options.tolerance / 3;
    Status status = Status::slow;
    Buffer<linalg::Extended> density;
    while (status == Status::slow) {
      status = _aggregation->run(tolerance);
      density = _aggregation->normalised_density();
      for (std::size_t i = 0; i < _x.size(); ++i) _x[i] = static_cast<double>(density[i]);
      if (status == Status::done || status == Status::cycles_spent) break;
      if (_traps.search_slow_modes(_aggregation->slow_modes(), status == Status::stalled)) {
        adopt_chain();
        return {};
      }
    }
    double error = std::min(expand(density), unknown_error);
    if (status == Status::cycles_spent)
      return ErrorEstimate{error, failure_reason(status, _aggregation->slow_modes())};
    if (error <= _options.tolerance && !_options.prove) return ErrorEstimate{error, {}};
    _best = {error, _v1};
    if (status == Status::done && _options.prove && !_budget.nearly_spent() && has_room_to_refine()) {
      const AggregationState& solved = state_of<AggregationState>(0);
      RelativeState& start = state_of<RelativeState>(0);
      if (!_walk.comm().any(!start.digits.empty())) start = {solved.digits, solved.scales, {}};
      _gmres->use_correction(_budget);
      bool proved = true;
      density = solve_relative(0, tolerance, proved);
      if (proved) error = expand(density);
      if (proved && error <= _options.tolerance) return ErrorEstimate{error, {}, true};
    }
    return next_method();
  }

  /// Solves the current chain to a small 1-norm error.
  std::optional<ErrorEstimate> solve_absolute(std::size_t excursion) {
    if (_budget.left() < 1) return ErrorEstimate{unknown_error, out_of_cycles};
    StationarySolver solver(_traps.chain(), _domain, method(), *_gmres, _budget, _x,
                            state_of<ProbeState>(excursion),
                            probe_target * (_traps.any() ? 1 : _options.risk / usual_risk));
    const double tolerance = _traps.any() ? reduced_chain_tolerance : _options.tolerance;
    for (Trial trial;; _patience *= 2) {
      const Status status = solver.run(tolerance, is_auto() ? _patience : INT64_MAX);
      if (status == Status::done) return ErrorEstimate{solver.error(), {}};
      if (status == Status::cycles_spent || !is_auto() || _budget.left() <= 2)
        return ErrorEstimate{unknown_error,
                             failure_reason(is_auto() ? Status::cycles_spent : status, solver.slow_modes())};
      const bool stalled = status == Status::stalled || (_aggregation && _patience >= last_patience &&
                                                         solver.cycles_expected() > hopeless_cycles);
      // Aggregation comes before any search, as it copes with all but deep traps, and then shows where those
      // are.
      if (on_trial()) {
        if (stalled || trial.has_failed(_budget, solver.cycles_expected())) return next_method();
      } else if (_traps.search_slow_modes(_traps.smoothed(solver.slow_modes(), stalled), stalled)) {
        _patience *= 2;
        adopt_chain();
        return {};
      }
      if (stalled) return ErrorEstimate{unknown_error, failure_reason(status, solver.slow_modes())};
    }
  }

  bool has_room_to_refine() {
    if (runtime::has_room(_walk.comm(), RelativeSolver::bytes_per_node * static_cast<double>(_walk.size())))
      return true;
    _budget.report().note("the refinement in extended precision is left out, as there is no memory for it");
    return false;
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

  /// Solves and refines each excursion of the current chain, and sets v(1) from them.
  std::optional<ErrorEstimate> solve_by_gmres() {
    const std::size_t count = count_excursions(_traps.roots());
    // The relative errors must be below the tolerance by a margin. Normalising doubles a relative error, and
    // so does the elimination of each root, at worst.
    const double tolerance = _options.tolerance / (count == 1 ? 3 : 20 * static_cast<double>(count * count));
    std::vector<Buffer<linalg::Extended>> excursions;
    bool proved = _options.prove;
    for (std::size_t k = 0; k < count; ++k) {
      _traps.chain().redirect(redirections_for(_traps.roots(), k));
      if (std::exchange(_excursion, k) != k) {
        _aggregation.reset();  // Its flows were those of another density.
        start_gmres();
      }
      // A resumed run checks its probe again too, because its search may have found other neighbourhoods.
      std::optional<ErrorEstimate> estimate = solve_absolute(k);
      if (!estimate) return {};
      if (!estimate->failure_reason.empty()) {
        if (_traps.any()) expand_rough_density();
        return estimate;
      }
      // This is the usual end: there are no traps, no proof is wanted, and doubles were enough.
      if (!_traps.any() && !_options.prove && estimate->error <= _options.tolerance) return estimate;
      if (on_trial() && state_of<ProbeState>(k).observed > largest_condition_to_refine) return next_method();
      if (!has_room_to_refine()) {
        if (_traps.any()) expand_rough_density();
        return ErrorEstimate{_traps.any() ? unknown_error : estimate->error, out_of_memory};
      }
      excursions.push_back(solve_relative(k, tolerance, proved));
      if (k + 1 < count) restart_density();
    }
    std::optional<Buffer<linalg::Extended>> density =
        combine_excursions(_traps.chain(), _domain.groups(), _traps.roots(), std::move(excursions));
    const double error = density ? expand(*density) : unknown_error;
    if (error <= _options.tolerance) return ErrorEstimate{error, {}, proved};
    if (_budget.nearly_spent()) return ErrorEstimate{error, out_of_cycles, proved};
    // Aggregation is hardly touched by rounding, and its thorough search may help a proof.
    if (on_trial()) return next_method();
    if (!is_auto() || !search_ill_conditioned(count)) return rounding_limit(error, proved);
    adopt_chain();
    return {};
  }

  /// Searches for a trap that is shallow enough for the probe to be solved, but too deep for the tolerance to
  /// be met. The probe's solution is large in such a trap. Returns whether the chain has changed.
  bool search_ill_conditioned(std::size_t excursions) {
    for (std::size_t k = 0; k < excursions; ++k) {
      const ProbeState& probe = state_of<ProbeState>(k);
      if (probe.observed >= condition_of_trap &&
          _traps.search_slow_modes(_traps.smoothed(probe.solution, true), true))
        return true;
    }
    return false;
  }

  /// Sets v(1) from the reduced chain's density, and returns its 1-norm error.
  double expand(Buffer<linalg::Extended>& density) {
    _traps.chain().expand(density);
    _domain.normalise(density);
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
  Approach& _approach;
  std::unique_ptr<Aggregation> _aggregation;  // for the current chain, once it has been needed
  std::size_t _excursion = 0;                 // the one that it belongs to
  bool _aggregated = false;                   // whether it has run as a method of its own
  bool _out_of_memory = false;                // whether it did not fit
  /// What aggregation has reached, in case the last method does no better.
  struct Best {
    double error;
    Buffer<double> v1;
  };
  std::optional<Best> _best;
  std::optional<Gmres> _gmres;              // for the current chain
  std::unique_ptr<Method> _density_method;  // the power method or SLEPc; null if GMRES is used
  bool _refined = false;                    // whether the relative refinement has run
  /// The cycles before GMRES is next asked whether it is slow. It doubles each time, so that restarts stay
  /// few.
  std::int64_t _patience = first_patience;
};

}  // namespace

bool Trial::has_failed(const CycleBudget& budget, double cycles_expected) {
  constexpr double cycles_of_aggregation = 150;
  constexpr double hopeless = 600;
  const double total = static_cast<double>(budget.cycles()) + cycles_expected;
  const bool slows_down = total > 1.15 * _least_total;
  // The first stage meets the fast modes, so it is quicker on any walk.
  if (std::exchange(_started, true)) _least_total = std::min(_least_total, total);
  return cycles_expected > (slows_down ? cycles_of_aggregation : hopeless);
}

ErrorEstimate rounding_limit(double error, bool proved) {
  const double tolerance = std::pow(10.0, std::ceil(std::log10(3 * error)));
  return {error,
          "rounding allows no better; " + (tolerance < 1
                                               ? "pass " + option("tol", fmt::format("{:.0e}", tolerance))
                                               : "raise " + option("q")),
          proved, true};
}

std::string mixing_advice(const walk::Walk& walk, Solver solver, std::span<const double> slow_modes) {
  const bool trapped = is_concentrated(walk.comm(), slow_modes, walk.network().nodes.total);
  std::string remedies;
  if (solver != Solver::automatic) remedies += option("solver", "auto") + ", ";
  if (largest_component(walk.network(), walk.rule()) <= max_direct_nodes)
    remedies += option("solver", "direct") + ", ";
  if (trapped && !walk.sojourn().per_snapshot && has_swaps(walk))
    remedies +=
        fmt::format("{}, a shorter {}, a larger q, ", option("sojourn", "snapshot"), option("window"));
  // If a tenth of the walkers teleport in a cycle, any method converges in a few hundred.
  const double teleport = -std::expm1(std::log(0.9) / static_cast<double>(walk.snapshots()));
  return fmt::format(
      "the walk barely mixes: walkers {} {}; try {}{}{}, which lets a tenth of them start afresh in a cycle",
      trapped ? "are trapped at or near" : "spread very slowly, or are trapped in large groups, as around",
      slowest_nodes(walk, slow_modes), remedies, remedies.empty() ? "" : "or ",
      option("teleport", fmt::format("{:.2g}", teleport)));
}

ErrorEstimate solve_irreducible(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                                CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1) {
  return IrreducibleSolver(walk, domain, options, budget, guess, v1).run();
}

}  // namespace temporank::solve
