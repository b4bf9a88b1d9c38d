#include "temporank/solve/solve.hpp"

#include "temporank/parallel/memory.hpp"
#include "temporank/solve/direct.hpp"

namespace temporank {
namespace {

/// Gives each component to the direct solver or an iterative one.
class Plan {
 public:
  Plan(const Walk& walk, const SolveOptions& options, Meter& meter, Solution& solution)
      : _walk(walk),
        _options(options),
        _meter(meter),
        _solution(solution),
        _components(walk.comm(), walk.network().nodes.component),
        _solved(_components.count(), false),
        _arcs(_components.sums(
            Buffer<double>(walk.network().nodes.contacts.begin(), walk.network().nodes.contacts.end()))),
        _guess(meter.checkpoint().vector("v1")) {
    if (!walk.comm().any(!_guess.empty())) _guess = solution.in_strength_v1;
    solution.v1.resize(walk.size());
  }

  Verdict run() {
    if (_options.solver == Solver::direct) solve_directly_if([](std::size_t /*group*/) { return true; });
    if (_options.solver != Solver::automatic) return iterate_on_rest();

    // Tiny components cost no more directly, and are where traps are most common. Larger ones share a second.
    constexpr std::int64_t tiny = 64;
    const double larger = total([&](std::size_t group) { return _components.size(group) > tiny ? 1 : 0; });
    solve_directly_if([&](std::size_t group) {
      return _arcs[group] <= 2e7 &&
             (_components.size(group) <= tiny || (fits(group) && cost(group) * larger <= 2e9));
    });
    const double fallback = total([&](std::size_t group) { return fits(group) ? cost(group) : 0; });
    if (fallback == 0) return iterate_on_rest();

    // Iterate for as long as elimination would take, and then eliminate.
    const double cycle = 10 * total([&](std::size_t group) {
                           return _arcs[group] + 20 * static_cast<double>(_components.size(group));
                         });
    const auto patience =
        std::min(_meter.left(), static_cast<std::int64_t>(std::clamp(fallback / cycle, 150.0, 5000.0)));
    const std::int64_t reserve = _meter.left() - patience;
    _meter.allow(patience);
    Verdict verdict = iterate_on_rest();
    if (verdict.trouble.empty()) return verdict;
    _meter.allow(_meter.left() + reserve);
    release(_meter.checkpoint().vector("probe"));
    _meter.checkpoint().number("condition") = 0;
    solve_directly_if([&](std::size_t group) { return fits(group); });
    return iterate_on_rest();
  }

 private:
  bool fits(std::size_t group) const { return _components.size(group) <= max_direct_nodes; }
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

  void name(const std::string& solver) {
    if (_solution.solver.find(solver) == std::string::npos)
      _solution.solver += (_solution.solver.empty() ? "" : "+") + solver;
  }

  template <class Choose>
  void solve_directly_if(Choose choose) {
    if (total([&](std::size_t group) { return choose(group) ? 1 : 0; }) == 0) return;
    std::vector<bool> chosen(_solved.size());
    for (std::size_t group = 0; group < chosen.size(); ++group) {
      chosen[group] = !_solved[group] && choose(group);
      _solved[group] = _solved[group] || chosen[group];
    }
    name("direct");
    _direct_error += 0x1p-52 + solve_directly(_walk, _components, chosen, _solution.v1, _meter.checkpoint());
  }

  Verdict iterate_on_rest() {
    Verdict verdict;
    if (total([](std::size_t /*group*/) { return 1; }) > 0) {
      for (const auto& [text, known] : solver_names()) {
        if (known == (_options.solver == Solver::automatic ? Solver::gmres : _options.solver)) name(text);
      }
      Buffer<double> mass(_solved.size());
      for (std::size_t group = 0; group < mass.size(); ++group) {
        mass[group] = _solved[group] ? 0
                                     : static_cast<double>(_components.size(group)) /
                                           static_cast<double>(_walk.network().nodes.total);
      }
      const Domain domain(_components, std::move(mass));
      domain.normalise(_guess);
      verdict = iterate(_walk, domain, _options.solver,
                        std::max(_options.tolerance - _direct_error, _options.tolerance / 2), _meter, _guess);
      for (std::size_t i = 0; i < _guess.size(); ++i) {
        if (domain.holds(i)) _solution.v1[i] = _guess[i];
      }
    }
    verdict.error = std::min(unknown_error, verdict.error + _direct_error);
    if (verdict.trouble.empty() && !(verdict.error <= _options.tolerance)) {
      verdict.trouble = "rounding allows no better; raise --tol, or if the weights are huge, scale them down";
    }
    return verdict;
  }

  const Walk& _walk;
  const SolveOptions& _options;
  Meter& _meter;
  Solution& _solution;
  Groups _components;
  std::vector<bool> _solved;
  Buffer<double> _arcs;
  Buffer<double>& _guess;
  double _direct_error = 0;
};

/// The plain power method, until the root-mean-square change is below 1e-6; false if the cycles run out.
bool follow_paper(const Walk& walk, std::int64_t max_cycles, Checkpoint& checkpoint, Solution& solution) {
  Buffer<double>& x = checkpoint.vector("paper");
  double& cycles = checkpoint.number("paper_cycles");
  if (cycles == 0) x = walk.uniform();
  for (const double limit = cycles + static_cast<double>(max_cycles);; ++cycles) {
    checkpoint.offer();
    solution.v1 = x;
    walk.cycle(solution.v1);
    Buffer<double> change(x.size());
    std::transform(x.begin(), x.end(), solution.v1.begin(), change.begin(), std::minus<>());
    solution.cycles = static_cast<std::int64_t>(cycles) + 1;
    solution.history.cycle.push_back(solution.cycles);
    solution.history.residual.push_back(one_norm(walk.comm(), change));
    if (two_norm(walk.comm(), change) / std::sqrt(walk.network().nodes.total) < 1e-6) return true;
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

void require_solvable(const Network& network, const SolveOptions& options) {
  if (options.solver == Solver::direct && network.nodes.largest_component > max_direct_nodes) {
    reject_together(
        "--solver direct takes components of up to {} nodes, and the largest here has {}; use --solver auto",
        grouped(max_direct_nodes), grouped(network.nodes.largest_component));
  }
}

Solution solve(const Walk& walk, const SolveOptions& options, Checkpoint& checkpoint, Report& report) {
  const Phase phase(report, "solve");
  require_solvable(walk.network(), options);
  require_memory(walk.comm(), 20 * 8 * static_cast<double>(walk.size()), "the solver");
  Meter meter(checkpoint, report, options.max_cycles);
  Solution solution;
  solution.in_strength_v1 = walk.uniform();
  walk.cycle(solution.in_strength_v1);
  meter.count();
  SolveOptions chosen = options;
  if (options.paper_rule) chosen.solver = Solver::automatic;
  const Verdict verdict = Plan(walk, chosen, meter, solution).run();
  solution.converged = verdict.trouble.empty();
  solution.cycles = meter.cycles();
  solution.error_estimate = verdict.error;
  solution.trouble = verdict.trouble;
  solution.history = std::move(meter.history);
  if (options.paper_rule) {  // the rule says nothing of its error, so that is measured against the above
    const Buffer<double> accurate = std::move(solution.v1);
    solution.history = {};
    solution.solver = "power";
    solution.converged = follow_paper(walk, options.max_cycles, checkpoint, solution);
    solution.trouble = solution.converged ? "" : "the paper's rule was not met; raise --max-cycles";
    solution.error_estimate =
        std::min(unknown_error, verdict.error + distance(walk.comm(), accurate, solution.v1));
  }
  checkpoint.save();
  return solution;
}

}  // namespace temporank
