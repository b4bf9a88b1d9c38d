#include "temporank/solve/irreducible.hpp"

#include "temporank/base/text.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/solve/certificate.hpp"
#include "temporank/solve/direct.hpp"
#include "temporank/solve/excursions.hpp"
#include "temporank/solve/gth.hpp"
#include "temporank/solve/methods.hpp"
#include "temporank/solve/solve.hpp"
#include "temporank/solve/trap_set.hpp"

namespace temporank::solve {
namespace {

// The names of the state in the checkpoint begin with these. The second holds for one reduced chain only.
const std::string domain_prefix = "domain_";
const std::string chain_prefix = "domain_chain_";

/// Names the nodes where `signs` is largest.
std::string suspects(const walk::Walk& walk, std::span<const double> signs) {
  Buffer<double> sizes(signs.size());
  std::transform(signs.begin(), signs.end(), sizes.begin(), [](double value) { return std::abs(value); });
  std::vector<parallel::Ranked> nodes = parallel::best_of(walk.comm(), sizes, walk.network().nodes.labels, 5);
  const double most = nodes[0].score;
  std::erase_if(nodes, [&](const parallel::Ranked& node) { return node.score < 0.2 * most; });
  return parallel::quoted_labels(nodes);
}

/// Forgets the saved state if it is of other nodes, or of a solver that treats traps otherwise.
CycleBudget& with_own_state(const walk::Walk& walk, const Domain& domain, Solver solver,
                            CycleBudget& budget) {
  const auto key =
      static_cast<double>(2 * domain.count_nodes(walk.comm()) + (solver == Solver::automatic ? 1 : 0));
  if (std::exchange(budget.checkpoint().number("state_key"), key) != key)
    budget.checkpoint().forget(domain_prefix);
  return budget;
}

class IrreducibleSolver {
 public:
  IrreducibleSolver(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                    CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1)
      : _walk(walk),
        _domain(domain),
        _options(options),
        _budget(with_own_state(walk, domain, options.solver, budget)),
        _x(guess),
        _v1(v1),
        _traps(walk, domain, budget, domain_prefix) {
    if (options.solver == Solver::power) _other = power_method();
    if (options.solver == Solver::slepc) _other = slepc_method();
  }

  ErrorEstimate run() {
    if (_other) _budget.record_method(_options.solver == Solver::power ? "power" : "slepc");
    ErrorEstimate estimate = solve();
    if (!_expanded) {
      // The truth is nowhere negative, so this adds no error.
      _v1 = _x;
      for (double& value : _v1) value = std::max(value, 0.0);
      _domain.normalise(_v1);
    }
    if (_traps.any()) _budget.record_method("elimination");
    if (!_other || _refined) _budget.record_method(_gmres->type());
    if (_traps.trapped() > 0)
      _budget.report().note("traps: eliminated at {}", counted(_traps.trapped(), "node"));
    estimate.error = std::min(estimate.error, unknown_error);
    return estimate;
  }

 private:
  using Status = StationarySolver::Status;

  bool eliminates() const { return _options.solver == Solver::automatic; }
  Method& method() { return _other ? *_other : *_gmres; }
  static std::string prefix_of(std::size_t excursion) {
    return fmt::format("{}{}_", chain_prefix, excursion);
  }

  void start_gmres() { _gmres.emplace(_walk, _domain, _x, eliminates(), _traps.chain().trapped()); }

  ErrorEstimate solve() {
    start_gmres();
    if (_budget.left() < 1) return {unknown_error, out_of_cycles};
    // Teleportation bounds the condition. If it is rare, eliminating the traps is still much the faster way.
    const double lost = _walk.teleportation().jump_probability(_walk.snapshots());
    if (lost > (eliminates() ? 0.05 : 1e-3) && !_traps.any()) {
      StationarySolver solver(_traps.chain(), _domain, method(), *_gmres, _budget, _x, prefix_of(0));
      const Status status = solver.run_contraction(_options.tolerance, 1 / lost);
      if (solver.error() <= _options.tolerance) return {solver.error(), {}};
      if (status != Status::done) return {solver.error(), advice(status, solver)};
    }
    if (eliminates() && _traps.search_by_structure()) start_gmres();
    for (;;) {
      if (std::optional<ErrorEstimate> estimate = solve_chain()) return *estimate;
      _budget.checkpoint().forget(chain_prefix);
      _expanded = false;
      restart_density();
      start_gmres();
    }
  }

  void restart_density() {
    std::fill(_x.begin(), _x.end(), 1.0);
    _domain.normalise(_x);
  }

  std::string advice(Status status, const StationarySolver& solver) const {
    if (status == Status::stalled) return trap_advice(_walk, _options.solver, solver.slow_modes());
    return fmt::format(
        "{}{}; the slowest to settle, where walkers may be trapped, are {}, and a shorter --window or a "
        "larger q loosens traps",
        out_of_cycles, eliminates() ? "" : ", or try --solver auto", suspects(_walk, solver.slow_modes()));
  }

  /// Solves the present chain to a small 1-norm error. Empty if that has led to more traps.
  std::optional<ErrorEstimate> solve_absolute(const std::string& prefix) {
    if (_budget.left() < 1) return ErrorEstimate{unknown_error, out_of_cycles};
    StationarySolver solver(_traps.chain(), _domain, method(), *_gmres, _budget, _x, prefix);
    // The relative refinement needs only a start, and does the rest itself.
    const double tolerance = _traps.any() ? 1e-5 : _options.tolerance;
    for (;;) {
      const Status status = solver.run(tolerance, eliminates() ? _patience : INT64_MAX);
      if (status == Status::slow) _patience *= 2;
      if (status == Status::done) return ErrorEstimate{solver.error(), {}};
      if (status != Status::capped && eliminates() && _budget.left() > 2 &&
          _traps.search_slow_modes(solver.slow_modes(), status == Status::stalled))
        return {};
      if (status != Status::slow) return ErrorEstimate{unknown_error, advice(status, solver)};
    }
  }

  /// Returns the present chain's stationary density, with the error of each entry.
  Buffer<linalg::Extended> solve_relative(const std::string& prefix, double tolerance, bool& proved) {
    _refined = true;
    RelativeSolver solver(_traps.chain(), _domain, *_gmres, _budget, _x, prefix);
    // A proof multiplies the residual by the time to reach one node, which is some N cycles.
    const double residual =
        _options.prove ? tolerance / (30 * static_cast<double>(_walk.network().nodes.total)) : 1;
    double error = solver.run(tolerance, residual);
    for (int attempt = 0; attempt < 2 && _options.prove && error < 1e-3; ++attempt) {
      std::optional<Buffer<linalg::Extended>> bounded = prove_errors(_traps.chain(), solver, *_gmres);
      if (!bounded) break;
      const bool loose = _walk.comm().any(std::ranges::any_of(*bounded, [&](const linalg::Extended& entry) {
        return entry.digits().error > tolerance * static_cast<double>(entry.digits());
      }));
      if (!loose || attempt == 1 || _budget.left() < 10) return std::move(*bounded);
      error = solver.run(tolerance, 0);
    }
    proved = false;
    Buffer<linalg::Extended> density = solver.density();
    for (linalg::Extended& entry : density) entry = linalg::with_relative_error(entry, error);
    return density;
  }

  /// Empty if more traps were found on the way.
  std::optional<ErrorEstimate> solve_chain() {
    const std::size_t count = count_excursions(_traps.roots());
    // Normalising doubles a relative error, and so does each step of the elimination of the roots, at worst.
    const double tolerance = _options.tolerance / (count == 1 ? 3 : 20 * static_cast<double>(count * count));
    std::vector<Buffer<linalg::Extended>> excursions;
    bool proved = _options.prove;
    for (std::size_t k = 0; k < count; ++k) {
      const std::string prefix = prefix_of(k);
      _traps.chain().redirect(redirections_for(_traps.roots(), k));
      // A resumed run checks its probe again too, because its search may have found other neighbourhoods.
      std::optional<ErrorEstimate> estimate = solve_absolute(prefix);
      if (!estimate) return {};
      if (!estimate->failure_reason.empty()) {
        if (_traps.any()) expand_rough_density();
        return estimate;
      }
      if (!_traps.any() && !_options.prove && estimate->error <= _options.tolerance) return estimate;
      excursions.push_back(solve_relative(prefix, tolerance, proved));
      if (k + 1 < count) restart_density();
    }
    std::optional<Buffer<linalg::Extended>> density =
        combine_excursions(_traps.chain(), _domain.groups(), _traps.roots(), std::move(excursions));
    const double error = density ? expand(*density) : unknown_error;
    if (error <= _options.tolerance) return ErrorEstimate{error, {}, proved};
    if (eliminates() && _budget.left() >= 10 && search_ill_conditioned(count)) return {};
    return ErrorEstimate{error, _budget.left() < 10 ? out_of_cycles : rounding_limit, proved};
  }

  /// A trap may be shallow enough for the probe, and still too deep for the precision. The probe's solution
  /// is then large in it. Returns whether the chain has changed.
  bool search_ill_conditioned(std::size_t excursions) {
    Checkpoint& checkpoint = _budget.checkpoint();
    for (std::size_t k = 0; k < excursions; ++k) {
      if (Condition(checkpoint, prefix_of(k)).observed < 1e6) continue;
      if (_traps.search_slow_modes(checkpoint.vector(prefix_of(k) + "probe"), true)) return true;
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

  /// The best that can be said when the reduced chain was not solved.
  void expand_rough_density() {
    Buffer<linalg::Extended> density(_x.size());
    for (std::size_t i = 0; i < _x.size(); ++i) density[i] = linalg::Extended(std::max(_x[i], 0.0));
    expand(density);
  }

  const walk::Walk& _walk;
  const Domain& _domain;
  const IterationOptions& _options;
  CycleBudget& _budget;
  Buffer<double>& _x;  // the density of the present chain
  Buffer<double>& _v1;
  bool _expanded = false;  // whether `_v1` is set
  TrapSet _traps;
  std::optional<Gmres> _gmres;     // for the present chain
  std::unique_ptr<Method> _other;  // for the density, unless GMRES does that too
  bool _refined = false;
  std::int64_t _patience =
      20;  // cycles before a search for slow modes; it doubles, so that restarts stay few
};

}  // namespace

std::string trap_advice(const walk::Walk& walk, Solver solver, std::span<const double> signs) {
  const bool small = walk.network().nodes.largest_component <= max_direct_nodes;
  return fmt::format(
      "the walk barely mixes: walkers are trapped at or near {}; try {}{}--repeats once, a shorter --window "
      "or a larger q",
      suspects(walk, signs), solver == Solver::automatic ? "" : "--solver auto, ",
      small ? "--solver direct, " : "");
}

ErrorEstimate solve_irreducible(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                                CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1) {
  return IrreducibleSolver(walk, domain, options, budget, guess, v1).run();
}

}  // namespace temporank::solve
