#include "temporank/solve/iterate.hpp"

#include "temporank/parallel/best.hpp"
#include "temporank/parallel/hash.hpp"
#include "temporank/solve/classes.hpp"
#include "temporank/solve/direct.hpp"
#include "temporank/solve/methods.hpp"
#include "temporank/solve/sprint.hpp"

namespace temporank {
namespace {

constexpr double safety = 4;  // the probe's share of a slow mode is random, and may be small
constexpr const char* out_of_cycles = "the cycles ran out; raise --max-cycles";

/// The residual that rounding in one cycle can hide.
double rounding_floor(const Walk& walk) {
  const auto contacts = static_cast<double>(walk.comm().sum(walk.steps().activations()));
  return 0x1p-53 * (1 + std::sqrt(contacts / static_cast<double>(walk.network().nodes.total)));
}

/// Names the nodes where `signs` is largest.
std::string suspects(const Walk& walk, Buffer<double> signs) {
  for (double& value : signs) value = std::abs(value);
  std::vector<Ranked> nodes = best_of(walk.comm(), signs, walk.network().nodes.labels, 5);
  const double most = nodes[0].score;
  std::erase_if(nodes, [&](const Ranked& node) { return node.score < 0.2 * most; });
  return quoted_labels(nodes);
}

std::string trap_advice(const Walk& walk, Solver solver, const Buffer<double>& signs) {
  const bool small = walk.network().nodes.largest_component <= max_direct_nodes;
  const bool weak = solver == Solver::power || solver == Solver::slepc;
  const char* other = small ? ", or --solver direct" : (weak ? ", or --solver gmres" : "");
  return fmt::format(
      "the walk barely mixes: walkers are trapped at or near {}; try a shorter --window, a larger q{}",
      suspects(walk, signs), other);
}

/// The equation with a random source, whose solution measures the condition.
struct Probe {
  Probe(const Walk& walk, const Domain& domain, Meter& meter)
      : equation{Equation::Kind::probe, walk, domain, meter, random_source(walk, domain)},
        target(std::min(1e-3, 1e-5 * equation.norm(equation.source))),
        refinement(equation, saved_response(domain, meter), "checking") {}

  /// A lower bound, so far. Collective.
  double condition() const {
    double largest = 0;
    for (const double value : refinement.x()) largest = std::max(largest, std::abs(value));
    return std::max(refinement.gain(), equation.walk.comm().max(largest));
  }

  Equation equation;
  double target;
  Refinement refinement;

 private:
  /// Of variance 1; by label, so the same on any rank count.
  static Buffer<double> random_source(const Walk& walk, const Domain& domain) {
    Buffer<double> source(walk.size());
    for (std::size_t i = 0; i < source.size(); ++i)
      source[i] = std::sqrt(12.0) * (unit_interval(hash_text(walk.network().nodes.labels[i], 3)) - 0.5);
    domain.level(source);
    return source;
  }
  static Buffer<double>& saved_response(const Domain& domain, Meter& meter) {
    Buffer<double>& response = meter.checkpoint().vector("probe");
    if (!response.empty()) domain.mask(response);
    return response;
  }
};

/// Iterates where every group of the domain has one stationary density.
class Solving {
 public:
  Solving(const Walk& walk, const Domain& domain, Solver solver, double tolerance, Meter& meter,
          Buffer<double>& v1)
      : _walk(walk),
        _solver(solver),
        _tolerance(tolerance),
        _floor(rounding_floor(walk)),
        _equation{Equation::Kind::density, walk, domain, meter, walk.inflow()},
        _v1(v1),
        _gmres(gmres_method(walk, domain, v1)),
        _condition(meter.checkpoint().number("condition")) {
    if (walk.teleport() > 0) domain.mask(_equation.source);
    if (solver == Solver::power) _other = power_method();
    if (solver == Solver::slepc) _other = slepc_method();
  }

  Verdict run() {
    if (_equation.meter.left() < 1) return {unknown_error, out_of_cycles};
    Refinement density(_equation, _v1, "solving");
    const double lost = _walk.drift().lost(_walk.snapshots());
    if (lost > 1e-3 && 10 * _floor < lost * _tolerance) {  // teleportation contracts: a proof, and no probe
      const auto bound = [&] { return 1 / lost; };
      sprint(density, nullptr, bound);
      return finish(density, bound);
    }
    const auto condition = [&] { return safety * std::max(_condition, density.gain()); };
    if (_equation.meter.left() < 2) return {unknown_error, cap_advice(density)};
    Probe probe(_walk, _equation.domain, _equation.meter);
    // A guess at the condition until the probe is nearly done, to save a stage after it.
    const auto guess = [&] {
      return probe.refinement.norm() < 1000 * probe.target ? condition() : std::max(safety * 12, condition());
    };
    sprint(density, &probe, guess);
    converge(density, guess);
    if (!density.stalled() && _equation.meter.left() < 2) return {unknown_error, cap_advice(density)};
    if (const std::string trouble = check(probe); !trouble.empty()) return {unknown_error, trouble};
    return finish(density, condition);
  }

 private:
  /// The residual that meets the tolerance.
  double target(double condition) const { return std::max(_tolerance / condition - _floor, _floor); }

  template <class Condition>
  void converge(Refinement& density, Condition condition) {
    for (;;) {
      const double wanted = target(condition());
      const double before = density.norm();
      if (before <= wanted || !density.step(_other ? *_other : *_gmres, wanted)) return;
      if (density.norm() < 30 * _floor && density.norm() >= before) return;
    }
  }

  template <class Condition>
  Verdict finish(Refinement& density, Condition condition) {
    converge(density, condition);
    const double error = std::min(unknown_error, condition() * (density.norm() + _floor));
    if (error <= _tolerance) return {error, {}};
    if (!density.stalled() && _equation.meter.left() < 2) return {error, cap_advice(density)};
    if (condition() < 1e5 && density.norm() < 1000 * _floor)
      return {error, "rounding allows no better; raise --tol"};
    const Buffer<double>& response = _equation.meter.checkpoint().vector("probe");
    return {error,
            trap_advice(_walk, _solver, _walk.comm().any(!response.empty()) ? response : density.residual())};
  }

  std::string cap_advice(const Refinement& slow) const {
    return fmt::format(
        "{}{}; the slowest to settle, where walkers may be trapped, are {}, and a shorter --window or a "
        "larger q loosens traps",
        out_of_cycles, _other ? ", or try --solver auto" : "", suspects(_walk, slow.residual()));
  }

  void update_condition(const Probe& probe) { _condition = std::max(_condition, probe.condition()); }

  /// Measures the condition; returns what went wrong if it cannot.
  std::string check(Probe& probe) {
    Refinement& refinement = probe.refinement;
    for (;;) {
      update_condition(probe);
      if (refinement.norm() <= probe.target) return {};
      if (_condition * _floor > 1e-4) return trap_advice(_walk, _solver, refinement.x());
      if (!refinement.step(*_gmres, probe.target)) {
        return refinement.stalled() ? trap_advice(_walk, _solver, refinement.residual())
                                    : cap_advice(refinement);
      }
    }
  }

  /// Takes the density, and the probe if there is one, as far as they go quickly.
  template <class Condition>
  void sprint(Refinement& density, Probe* probe, Condition condition) {
    if (_solver != Solver::automatic || !Sprint::suits(_walk)) return;
    const Sprint sprint(_walk, _v1);
    for (;;) {
      std::vector<Sprint::Goal> goals;
      if (probe != nullptr) update_condition(*probe);
      if (density.norm() > target(condition())) goals.push_back({&density, target(condition())});
      if (probe != nullptr && probe->refinement.norm() > probe->target)
        goals.push_back({&probe->refinement, probe->target});
      if (goals.empty() || !sprint.step(goals)) return;
    }
  }

  const Walk& _walk;
  Solver _solver;
  double _tolerance;
  double _floor;
  Equation _equation;
  Buffer<double>& _v1;
  std::unique_ptr<Method> _gmres;
  std::unique_ptr<Method> _other;  // for the density, unless GMRES does that too
  double& _condition;
};

/// Adds to `arrived` where the walkers on the transient nodes of `leaking` end. No more are lost or misplaced
/// than the residual, so this error is a bound.
Verdict drain(const Walk& walk, const Domain& leaking, double tolerance, Meter& meter,
              Buffer<double>& arrived) {
  Equation equation{Equation::Kind::transient, walk, leaking, meter, walk.uniform()};
  leaking.mask(equation.source);
  if (equation.norm(equation.source) == 0) return {};
  if (meter.left() < 3) return {unknown_error, out_of_cycles};
  Buffer<double>& stored = meter.checkpoint().vector("visits");
  if (!stored.empty()) leaking.mask(stored);
  Refinement refinement(equation, stored, "draining");
  const auto method = gmres_method(walk, leaking, stored);
  while (refinement.norm() > tolerance / 4 && refinement.step(*method, tolerance / 4)) {
  }
  if (meter.left() < 1) return {unknown_error, out_of_cycles};
  Buffer<double> visits = stored;
  const double error = 2 * (refinement.norm() + rounding_floor(walk) * one_norm(walk.comm(), visits));
  walk.carry(visits);
  meter.count();
  for (std::size_t i = 0; i < visits.size(); ++i) arrived[i] += arrived[i] > 0 ? std::max(visits[i], 0.0) : 0;
  if (error <= tolerance) return {error, {}};
  return {error, refinement.stalled() || meter.left() > 1 ? trap_advice(walk, Solver::gmres, stored)
                                                          : out_of_cycles};
}

/// Finds the closed classes and the mass that ends in each, and then solves those.
Verdict solve_reducible(const Walk& walk, const Domain& components, Solver solver, double tolerance,
                        Meter& meter, Buffer<double>& v1) {
  std::optional<Buffer<std::int64_t>> found = closed_classes(walk, meter);
  if (!found) return {unknown_error, out_of_cycles};
  Buffer<std::int64_t>& classes = *found;
  Buffer<double> arrived = walk.uniform();
  Buffer<double> heads(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i) {
    heads[i] = classes[i] == walk.network().nodes.first + static_cast<std::int64_t>(i) ? 1 : 0;
    if (classes[i] == no_class) arrived[i] = 0;
  }
  heads = components.groups().sums(heads);
  Buffer<std::int64_t> undecided(walk.size());  // transient, and with a choice of classes
  for (std::size_t i = 0; i < walk.size(); ++i) {
    undecided[i] =
        classes[i] == no_class && components.holds(i) && heads[components.groups().of(i)] > 1 ? 1 : 0;
  }
  const Groups sides(walk.comm(), undecided);
  Buffer<double> mass(sides.count());
  for (std::size_t side = 0; side < mass.size(); ++side) mass[side] = static_cast<double>(sides.name(side));
  const Verdict drained = drain(walk, Domain(sides, std::move(mass)), tolerance / 2, meter, arrived);

  components.normalise(arrived);
  const Groups groups(walk.comm(), classes);
  const Domain domain(groups, groups.sums(arrived));
  domain.normalise(v1);
  const Verdict solved = Solving(walk, domain, solver, tolerance / 2, meter, v1).run();
  return {std::min(unknown_error, drained.error + solved.error),
          drained.trouble.empty() ? solved.trouble : drained.trouble};
}

}  // namespace

Verdict iterate(const Walk& walk, const Domain& domain, Solver solver, double tolerance, Meter& meter,
                Buffer<double>& v1) {
  Verdict verdict = may_be_reducible(walk) ? solve_reducible(walk, domain, solver, tolerance, meter, v1)
                                           : Solving(walk, domain, solver, tolerance, meter, v1).run();
  // The truth is nowhere negative, so this adds no error.
  for (double& value : v1) value = std::max(value, 0.0);
  domain.normalise(v1);
  return verdict;
}

}  // namespace temporank
