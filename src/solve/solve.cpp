#include "temporank/solve/solve.hpp"

#include "temporank/base/text.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/solve/certificate.hpp"

namespace temporank::solve {
namespace {

/// Gives each component to the direct solver or an iterative one.
class ComponentSolver {
 public:
  ComponentSolver(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                  Solution& solution)
      : _walk(walk),
        _options(options),
        _budget(budget),
        _solution(solution),
        _components(walk.comm(), walk.network().nodes.component),
        _solved(_components.count(), false),
        _arcs(_components.sums(
            Buffer<double>(walk.network().nodes.contacts.begin(), walk.network().nodes.contacts.end()))),
        _guess(budget.checkpoint().vector("v1")) {
    if (!walk.comm().any(!_guess.empty())) _guess = solution.in_strength_v1;
    solution.v1.resize(walk.size());
  }

  ErrorEstimate run() {
    if (_options.solver == Solver::direct) solve_directly_if([](std::size_t /*group*/) { return true; });
    if (_options.solver != Solver::automatic) return iterate_on_rest();

    // The direct solver gathers all contacts of a component, so it takes only those with few. Tiny components
    // cost it no more than iteration would. The larger ones together may take about a second.
    constexpr std::int64_t tiny = 64;
    const double larger = total([&](std::size_t group) { return _components.size(group) > tiny ? 1 : 0; });
    solve_directly_if([&](std::size_t group) {
      return fits(group) && _arcs[group] <= 2e5 &&
             (_components.size(group) <= tiny || cost(group) * larger <= 2e9);
    });
    const double fallback = total([&](std::size_t group) { return fits(group) ? cost(group) : 0; });
    if (fallback == 0) return iterate_on_rest();

    // Iterate for as long as elimination would take, and then eliminate.
    const double cycle = 10 * total([&](std::size_t group) {
                           return _arcs[group] + 20 * static_cast<double>(_components.size(group));
                         });
    const auto patience =
        std::min(_budget.left(), static_cast<std::int64_t>(std::clamp(fallback / cycle, 150.0, 5000.0)));
    const std::int64_t reserve = _budget.left() - patience;
    _budget.allow(patience);
    ErrorEstimate estimate = iterate_on_rest();
    if (estimate.failure_reason.empty()) return estimate;
    _budget.allow(_budget.left() + reserve);
    solve_directly_if([&](std::size_t group) { return fits(group); });
    return iterate_on_rest();
  }

 private:
  bool fits(std::size_t group) const { return _components.size(group) <= _options.direct_nodes; }
  /// Multiplications to eliminate a component.
  double cost(std::size_t group) const {
    const auto n = static_cast<double>(_components.size(group));
    return n * (_arcs[group] + n * n / 3);
  }
  /// The sum over the unsolved components.
  template <class Value>
  double total(Value value) const {
    double sum = 0;
    for (std::size_t group = 0; group < _components.count(); ++group) {
      if (_components.leads(group) && !_solved[group]) sum += value(group);
    }
    return _walk.comm().sum(sum);
  }

  template <class Choose>
  void solve_directly_if(Choose choose) {
    if (total([&](std::size_t group) { return choose(group) ? 1 : 0; }) == 0) return;
    std::vector<bool> chosen(_solved.size());
    for (std::size_t group = 0; group < chosen.size(); ++group) {
      chosen[group] = !_solved[group] && choose(group);
      _solved[group] = _solved[group] || chosen[group];
    }
    _budget.record_method("direct");
    _direct_error += 0x1p-52 + solve_directly(_walk, _components, chosen, _solution.v1, _budget.checkpoint(),
                                              _budget.report());
  }

  ErrorEstimate iterate_on_rest() {
    ErrorEstimate estimate;
    if (total([](std::size_t /*group*/) { return 1; }) > 0) {
      Buffer<double> mass(_solved.size());
      for (std::size_t group = 0; group < mass.size(); ++group) {
        mass[group] = _solved[group] ? 0
                                     : static_cast<double>(_components.size(group)) /
                                           static_cast<double>(_walk.network().nodes.total);
      }
      const Domain domain(_components, std::move(mass));
      domain.normalise(_guess);
      const double tolerance = std::max(_options.tolerance - _direct_error, _options.tolerance / 2);
      Buffer<double> v1;
      estimate = iterate(_walk, domain, {_options.solver, tolerance, _options.certify}, _budget, _guess, v1);
      for (std::size_t i = 0; i < _guess.size(); ++i) {
        if (domain.contains(i)) _solution.v1[i] = v1[i];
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
  Solution& _solution;
  parallel::Groups _components;
  std::vector<bool> _solved;
  Buffer<double> _arcs;
  Buffer<double>& _guess;
  double _direct_error = 0;
};

/// Solves so that the error can be proved, and proves it. Only `auto` without the direct solver leads to a
/// proof, unless the walk teleports; any other answer is measured against that one.
ErrorEstimate solve_with_proof(const walk::Walk& walk, const SolveOptions& options, CycleBudget& budget,
                               Solution& solution) {
  SolveOptions unproved = options;
  unproved.certify = false;
  ErrorEstimate estimate;
  if (walk.teleport() > 0) {
    unproved.tolerance *= std::max(0.5 * walk.teleportation().jump_probability(walk.snapshots()), 1e-7);
    estimate = ComponentSolver(walk, unproved, budget, solution).run();
    estimate.error = prove_by_contraction(walk, solution.v1);
    estimate.proved = true;
  } else {
    SolveOptions proving = options;
    proving.solver = Solver::automatic;
    proving.direct_nodes = 0;
    Buffer<double> chosen;
    std::string chosen_failure;
    if (options.solver != Solver::automatic) {
      unproved.tolerance = proving.tolerance = options.tolerance / 4;
      chosen_failure = ComponentSolver(walk, unproved, budget, solution).run().failure_reason;
      chosen = solution.v1;
    }
    estimate = ComponentSolver(walk, proving, budget, solution).run();
    if (options.solver != Solver::automatic) {
      estimate.error += linalg::distance(walk.comm(), chosen, solution.v1) * (1 + 1e-6);
      solution.v1 = std::move(chosen);
      if (estimate.failure_reason.empty()) estimate.failure_reason = chosen_failure;
    }
  }
  estimate.error = std::min(estimate.error, unknown_error);
  if (estimate.proved && estimate.error <= options.tolerance) return {estimate.error, {}, true};
  const std::string achieved =
      estimate.proved
          ? fmt::format("--certify could prove only that the error is at most {:.1e}", estimate.error)
          : fmt::format("--certify could prove no bound, and the estimated error is {:.1e}", estimate.error);
  const char* remedy = budget.left() < 10 ? out_of_cycles : "raise --tol, or leave --certify out";
  estimate.failure_reason =
      fmt::format("{}; {}", achieved, estimate.failure_reason.empty() ? remedy : estimate.failure_reason);
  return estimate;
}

/// The plain power method, until the root-mean-square change is below 1e-6; false if the cycles run out.
bool follow_paper(const walk::Walk& walk, std::int64_t max_cycles, Checkpoint& checkpoint,
                  runtime::Report& report, Solution& solution) {
  Buffer<double>& x = checkpoint.vector("paper");
  double& cycles = checkpoint.number("paper_cycles");
  if (cycles == 0) x = walk.uniform();
  for (const double limit = cycles + static_cast<double>(max_cycles);; ++cycles) {
    checkpoint.save_if_due();
    report.progress("the paper's power method", 0, fmt::format("cycle {:.0f}", cycles));
    solution.v1 = x;
    walk.cycle(solution.v1);
    Buffer<double> change(x.size());
    std::transform(x.begin(), x.end(), solution.v1.begin(), change.begin(), std::minus<>());
    solution.cycles = static_cast<std::int64_t>(cycles) + 1;
    solution.history.cycle.push_back(solution.cycles);
    solution.history.residual.push_back(linalg::one_norm(walk.comm(), change));
    if (linalg::two_norm(walk.comm(), change) / std::sqrt(walk.network().nodes.total) < 1e-6) return true;
    if (cycles + 1 >= limit) return false;
    x = solution.v1;
  }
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

void require_solvable(const network::Network& network, const SolveOptions& options) {
  if (options.solver == Solver::direct && network.nodes.largest_component > max_direct_nodes) {
    reject_together(
        "--solver direct takes components of up to {} nodes, and the largest here has {}; use --solver auto",
        grouped(max_direct_nodes), grouped(network.nodes.largest_component));
  }
}

Solution solve(const walk::Walk& walk, const SolveOptions& options, Checkpoint& checkpoint,
               runtime::Report& report) {
  const runtime::Phase phase(report, "solve");
  require_solvable(walk.network(), options);
  runtime::require_memory(walk.comm(), 20 * 8 * static_cast<double>(walk.size()), "the solver");
  CycleBudget budget(checkpoint, report, options.max_cycles);
  Solution solution;
  solution.in_strength_v1 = walk.uniform();
  walk.cycle(solution.in_strength_v1);
  budget.count();
  SolveOptions chosen = options;
  if (options.paper_rule) chosen.solver = Solver::automatic;
  const ErrorEstimate estimate = options.certify ? solve_with_proof(walk, chosen, budget, solution)
                                                 : ComponentSolver(walk, chosen, budget, solution).run();
  solution.solver = budget.methods;
  solution.error_proved = estimate.proved;
  solution.converged = estimate.failure_reason.empty();
  solution.cycles = budget.cycles();
  solution.error_estimate = estimate.error;
  solution.failure_reason = estimate.failure_reason;
  solution.history = std::move(budget.history);
  if (options.paper_rule) {  // the rule says nothing of its error, so that is measured against the above
    const Buffer<double> accurate = std::move(solution.v1);
    solution.history = {};
    solution.solver = "power";
    solution.converged = follow_paper(walk, options.max_cycles, checkpoint, report, solution);
    solution.failure_reason = solution.converged ? "" : "the paper's rule was not met; raise --max-cycles";
    solution.error_estimate =
        std::min(unknown_error, estimate.error + linalg::distance(walk.comm(), accurate, solution.v1));
  }
  checkpoint.save();
  return solution;
}

}  // namespace temporank::solve
