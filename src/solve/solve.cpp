// Gives each component of the network to the direct solver or to iteration. The proof of `--certify` and the
// stopping rule of `--stop paper` are built on that solve.
//
// A component of n nodes keeps the mass n / N, or its share of u if walkers teleport, so the components can
// be solved apart, and their errors add up. A solver that the user names takes all of them. `auto` compares
// the costs, in three parts:
//
// 1. The direct solver takes the components that are cheap for it.
// 2. All others are iterated on together, in the same passes.
// 3. If some of those are small enough for the direct solver, the iteration gets only about as long as
//    eliminating them would take. If it fails in that time they are eliminated, and the iteration goes on
//    with the rest.
//
// A single undirected snapshot needs no solver, as its density has a closed form.
//
// If dangling nodes jump, the whole network counts as one component.
#include "temporank/solve/solve.hpp"

#include "temporank/base/text.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/solve/accuracy/certificate.hpp"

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
/// collective. Every choice follows from sums over all ranks, so the ranks that share a component choose
/// alike.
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
    if (has_closed_form()) return solve_in_closed_form();
    solve_cheap_components();
    const double direct_work = sum_over_unsolved(
        [&](std::size_t group) { return fits_direct(group) ? elimination_work(group) : 0; });
    return direct_work == 0 ? iterate_on_rest() : iterate_with_fallback(direct_work);
  }

 private:
  bool fits_direct(std::size_t group) const { return _components.size(group) <= _options.direct_nodes; }

  bool has_closed_form() const {
    return _options.direct_nodes > 0 && _walk.network().busy_snapshots == 1 && !_walk.network().directed &&
           !_walk.idle().active();
  }

  /// If each node holds s / (1 - q^s) walkers, as many cross each link in one direction as in the other.
  ErrorEstimate solve_in_closed_form() {
    _budget.record_method("direct");
    _v1.resize(_walk.size());
    _walk.steps().for_each_activation(
        [&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
          _v1[node] = 1 / _walk.transitions()[strength].move;
        });
    Domain(_components, _masses).normalise(_v1);
    constexpr double error = 1e-14;  // a few roundings in each entry, and those of the sums
    return error <= _options.tolerance ? ErrorEstimate{error, {}} : rounding_limit(error);
  }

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
      estimate = iterate(_walk, domain, {_options.solver, tolerance, _options.certify, _options.risk},
                         _budget, _guess, _v1);
      for (std::size_t i = 0, k = 0; i < _walk.size(); ++i) {
        if (!domain.contains(i)) _v1[i] = solved[k++];
      }
    }
    estimate.error = std::min(unknown_error, estimate.error + _direct_error);
    if (estimate.failure_reason.empty() && !(estimate.error <= _options.tolerance)) estimate.rounding = true;
    return estimate.rounding ? rounding_limit(estimate.error, estimate.proved) : estimate;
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

/// Sets `v1` on all nodes, and returns its 1-norm error. Iteration starts from the density in the checkpoint,
/// or from `first_guess` if there is none. Collective.
ErrorEstimate solve_components(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                               const Buffer<double>& first_guess, Buffer<double>& v1) {
  return ComponentSolver(walk, options, budget, first_guess, v1).run();
}

/// Rocha and Masuda's paper runs the plain power method from the uniform density, until the root-mean-square
/// change in one cycle is below this. The entries of a density shrink like 1 / N, so that rule loosens as N
/// grows.
constexpr double paper_threshold = 1e-6;

/// The paper's method has an iterate and a count of its own, apart from those of the accurate solve.
struct PaperState {
  Buffer<double> x;
  std::int64_t cycles = 0;
  void name_members(const auto& name) {
    name("paper", x);
    name("paper_cycles", cycles);
  }
};

/// Runs the power method, and sets the density, the cycles and the history of `solution`. Returns false if
/// the cycles run out before the rule is met.
bool iterate_to_paper_rule(const walk::Walk& walk, std::int64_t max_cycles, Checkpoint& checkpoint,
                           runtime::Report& report, Solution& solution) {
  auto& [x, cycles] = checkpoint.state<PaperState>();
  if (cycles == 0) x = walk.uniform();
  for (const std::int64_t resumed = cycles;; ++cycles) {
    checkpoint.save_if_due();
    report.progress("the paper's power method", 0, fmt::format("cycle {}", cycles));
    solution.v1 = x;
    walk.cycle(solution.v1);
    Buffer<double> change(x.size());
    std::transform(x.begin(), x.end(), solution.v1.begin(), change.begin(), std::minus<>());
    solution.cycles = cycles + 1;
    solution.history.cycle.push_back(solution.cycles);
    solution.history.residual.push_back(linalg::one_norm(walk.comm(), change));
    if (linalg::two_norm(walk.comm(), change) / std::sqrt(walk.network().nodes.total) < paper_threshold)
      return true;
    if (cycles + 1 - resumed >= max_cycles) return false;
    x = solution.v1;
  }
}

/// Replaces the accurate answer in `solution` by that of the paper's method, which may take `max_cycles`
/// cycles of its own. The result counts as converged if the rule was met. Its error estimate is its distance
/// from the accurate answer, plus the error of that answer. Collective.
void apply_paper_rule(const walk::Walk& walk, std::int64_t max_cycles, Checkpoint& checkpoint,
                      runtime::Report& report, Solution& solution) {
  const Buffer<double> accurate = std::move(solution.v1);
  solution.history = {};
  solution.solver = "power";
  solution.converged = iterate_to_paper_rule(walk, max_cycles, checkpoint, report, solution);
  solution.failure_reason =
      solution.converged ? "" : "the paper's rule was not met; raise " + option("max-cycles");
  solution.error_estimate =
      std::min(unknown_error, solution.error_estimate + linalg::distance(walk.comm(), accurate, solution.v1));
}

/// The solvers are expected to need this many vectors of doubles. A Krylov basis adapts to what is free.
constexpr int work_vectors = 20;

/// Solves a walk that teleports, and proves the error from the residual.
ErrorEstimate certify_with_teleportation(const walk::Walk& walk, SolveOptions options, CycleBudget& budget,
                                         Solution& solution) {
  // The proof divides the residual by the share that teleports in a cycle, so the solver must do better than
  // the tolerance by that factor. It aims at half of that, but tightens by no more than 1e-7.
  options.certify = false;
  options.tolerance *= std::max(0.5 * walk.contraction(), 1e-7);
  ErrorEstimate estimate = solve_components(walk, options, budget, solution.in_strength_v1, solution.v1);
  estimate.error = prove_by_contraction(walk, solution.v1);
  estimate.proved = true;
  return estimate;
}

/// Solves a walk that does not teleport, and tries to prove the error. Only `auto` without the direct solver
/// leads to a proof. The answer of any other solver is proved by its distance from that one.
ErrorEstimate certify_without_teleportation(const walk::Walk& walk, const SolveOptions& options,
                                            CycleBudget& budget, Solution& solution) {
  const auto solve_with = [&](const SolveOptions& chosen) {
    return solve_components(walk, chosen, budget, solution.in_strength_v1, solution.v1);
  };
  SolveOptions proving = options;
  proving.solver = Solver::automatic;
  proving.direct_nodes = 0;
  if (options.solver == Solver::automatic) return solve_with(proving);

  // The bound is the proved error plus the distance, which may be the sum of both errors. With a quarter of
  // the tolerance for each solve, that comes to three quarters.
  SolveOptions unproved = options;
  unproved.certify = false;
  unproved.tolerance = proving.tolerance = options.tolerance / 4;
  const std::string unproved_failure = solve_with(unproved).failure_reason;
  Buffer<double> unproved_v1 = solution.v1;
  ErrorEstimate estimate = solve_with(proving);
  estimate.error += linalg::distance(walk.comm(), unproved_v1, solution.v1) * rounding_margin;
  solution.v1 = std::move(unproved_v1);
  if (estimate.failure_reason.empty()) estimate.failure_reason = unproved_failure;
  return estimate;
}

/// Solves for `--certify`. Anything but a proved bound within the tolerance is a failure, whose reason says
/// what could be proved.
ErrorEstimate solve_with_proof(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                               Solution& solution) {
  ErrorEstimate estimate = walk.contraction() > 0
                               ? certify_with_teleportation(walk, options, budget, solution)
                               : certify_without_teleportation(walk, options, budget, solution);
  estimate.error = std::min(estimate.error, unknown_error);
  if (estimate.proved && estimate.error <= options.tolerance) return {estimate.error, {}, true};
  const std::string achieved =
      estimate.proved ? fmt::format("prove only that the error is at most {:.1e}", estimate.error)
                      : fmt::format("prove no bound, and the estimated error is {:.1e}", estimate.error);
  std::string remedy = fmt::format(
      "{}leave {} out", estimate.proved ? "raise " + option("tol") + ", or " : "", option("certify"));
  if (!estimate.failure_reason.empty() && !estimate.rounding) {
    remedy = estimate.failure_reason;
  } else if (budget.nearly_spent()) {
    remedy = out_of_cycles;
  }
  estimate.failure_reason = fmt::format("{} could {}; {}", option("certify"), achieved, remedy);
  return estimate;
}

/// Fills in the account of a solve.
void record_outcome(const ErrorEstimate& estimate, CycleBudget& budget, Solution& solution) {
  solution.solver = budget.methods;
  solution.error_proved = estimate.proved;
  solution.converged = estimate.failure_reason.empty();
  solution.cycles = budget.cycles();
  solution.error_estimate = estimate.error;
  solution.failure_reason = estimate.failure_reason;
  solution.history = std::move(budget.history);
}

}  // namespace

const std::map<std::string, Solver>& solver_names() {
  static const std::map<std::string, Solver> names{{"auto", Solver::automatic},
                                                   {"power", Solver::power},
                                                   {"slepc", Solver::slepc},
                                                   {"gmres", Solver::gmres},
                                                   {"direct", Solver::direct}};
  return names;
}

void require_solvable(const network::Network& network, walk::Dangling dangling, const SolveOptions& options) {
  const walk::RuleProperties rule = walk::properties_of(dangling);
  const std::int64_t largest = largest_component(network, rule);
  if (options.solver == Solver::direct && largest > max_direct_nodes) {
    reject_together("{} takes components of up to {} nodes, and {} {}; use {}", option("solver", "direct"),
                    grouped(max_direct_nodes),
                    rule.follows_links ? "the largest here has" : "jumps from dangling nodes make one of all",
                    grouped(largest), option("solver", "auto"));
  }
}

Solution solve(const walk::Walk& walk, const SolveOptions& options, Checkpoint& checkpoint,
               runtime::Report& report) {
  const runtime::Phase phase(report, "solve");
  require_solvable(walk.network(), walk.rule().dangling, options);
  runtime::require_memory(walk.comm(), work_vectors * 8 * static_cast<double>(walk.size()), "the solver");
  CycleBudget budget(checkpoint, report, options.max_cycles);
  Solution solution;
  solution.in_strength_v1 = walk.uniform();
  walk.cycle(solution.in_strength_v1);
  budget.count();
  if (walk.start()) {
    solution.v1 = walk.start()->density();
    solution.solver = "none";
    solution.converged = true;
    solution.error_estimate = 4 * std::numeric_limits<double>::epsilon();  // from scaling the weights
    return solution;
  }
  // The paper's rule says nothing of its error, so `auto` first finds an accurate answer to measure it
  // against.
  SolveOptions chosen = options;
  if (options.paper_rule) chosen.solver = Solver::automatic;
  ErrorEstimate estimate = options.certify
                               ? solve_with_proof(walk, chosen, budget, solution)
                               : solve_components(walk, chosen, budget, solution.in_strength_v1, solution.v1);
  // An estimate takes rounding at a size that it may not have, so a proof can still show the answer right.
  if (estimate.rounding && !options.certify && chosen.solver == Solver::automatic && !budget.nearly_spent()) {
    Buffer<double> estimated = solution.v1;
    chosen.certify = true;
    const ErrorEstimate proved = solve_with_proof(walk, chosen, budget, solution);
    if (proved.failure_reason.empty())
      estimate = proved;
    else
      solution.v1 = std::move(estimated);
  }
  record_outcome(estimate, budget, solution);
  if (options.paper_rule) apply_paper_rule(walk, options.max_cycles, checkpoint, report, solution);
  checkpoint.save();
  return solution;
}

Solution solve_roughly(const walk::Walk& walk, SolveOptions options, std::span<const double> observed,
                       runtime::Report& report) {
  const runtime::Phase phase(report, "solve");
  Checkpoint unsaved(walk);
  CycleBudget budget(unsaved, report, options.max_cycles);
  Buffer<double> guess(observed.begin(), observed.end());
  walk.cycle(guess);
  budget.count();
  options.tolerance = std::clamp(1e-3 * linalg::distance(walk.comm(), guess, observed), options.tolerance,
                                 1e4 * options.tolerance);
  options.risk = 1e-3;
  Solution solution;
  record_outcome(solve_components(walk, options, budget, guess, solution.v1), budget, solution);
  return solution;
}

}  // namespace temporank::solve
