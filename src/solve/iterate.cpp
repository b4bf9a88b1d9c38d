// P is not formed to find its closed classes. Instead, node numbers are spread along its nonzero entries by
// passes that take a maximum where an ordinary pass takes a sum. The result is therefore exact, however small
// those entries are. There are three such spreads, each of which takes about as many cycles as the diameter
// of the graph of P.
//
// Draining solves x (I - Q) = u for the expected visits x to the transient nodes, where Q is P on those nodes
// and u is the uniform start. One more cycle from x then gives the mass that enters each closed class.
// The reduced chain serves as well as P, since it takes the same walkers to the same classes.
#include "temporank/solve/iterate.hpp"

#include "temporank/solve/accuracy/certificate.hpp"
#include "temporank/solve/aggregation/aggregation.hpp"
#include "temporank/solve/traps/trap_set.hpp"

namespace temporank::solve {
namespace {

/// Whether the closed classes may differ from the components. That can happen only without teleportation, and
/// only at q = 0, on a directed network, or if dangling nodes jump.
bool may_be_reducible(const walk::Walk& walk) {
  return walk.contraction() == 0 && (walk.q() == 0 || walk.network().directed || !walk.rule().follows_links);
}

/// Stands for the class of a transient node.
constexpr std::int64_t no_class = -1;

/// A number type for `walk::Pass`. A mark crosses any transition whose probability is not 0, and the greatest
/// mark that arrives at a node is kept.
struct Mark {
  static constexpr std::int64_t none = INT64_MIN;
  std::int64_t value = none;
  Mark operator*(double probability) const { return {probability > 0 ? value : none}; }
  Mark operator+(const Mark& other) const { return {std::max(value, other.value)}; }
};

/// Going forward, a node gets the marks of the nodes that can reach it. Going backward, it gets those of the
/// nodes that it can reach.
enum class Direction { forward, backward };

/// Repeats passes until no mark grows. Returns false if the cycles run out first. Collective.
bool spread(const walk::Walk& walk, CycleBudget& budget, Direction direction, Buffer<Mark>& marks) {
  walk::Pass<Mark> pass = walk.pass<Mark>();
  for (bool grown = true; grown;) {
    budget.checkpoint_if_due();
    if (budget.left() < 1) return false;
    budget.report().progress("finding the closed classes", 0, fmt::format("cycle {}", budget.cycles()));
    Buffer<Mark> moved = marks;
    if (direction == Direction::forward) {
      walk.forward(pass, std::span(moved), 0, walk.snapshots());
    } else {
      walk.backward(pass, std::span(moved), 0, walk.snapshots());
    }
    budget.count();
    grown = false;
    for (std::size_t i = 0; i < marks.size(); ++i) {
      grown = grown || moved[i].value > marks[i].value;
      marks[i] = marks[i] + moved[i];
    }
    grown = walk.comm().any(grown);
  }
  return true;
}

/// Returns the class of each of this rank's nodes, or `no_class`. A class is named by the highest global
/// number among its nodes. The result is empty if the cycles run out.
/// Two spreads against the direction of the walk find the highest node of each closed class. A third, along
/// the walk, gives its number to the rest of the class. Collective.
std::optional<Buffer<std::int64_t>> closed_classes(const walk::Walk& walk, CycleBudget& budget) {
  const auto number = [&](std::size_t i) {
    return walk.network().nodes.first + static_cast<std::int64_t>(i);
  };
  Buffer<Mark> marks(walk.size());
  // Each node learns the highest node that it can reach.
  for (std::size_t i = 0; i < marks.size(); ++i) marks[i] = {number(i)};
  if (!spread(walk, budget, Direction::backward, marks)) return {};
  const Buffer<Mark> highest = marks;
  // Each node learns the lowest such value among the nodes that it can reach. Negation makes that a maximum.
  for (Mark& mark : marks) mark.value = -mark.value;
  if (!spread(walk, budget, Direction::backward, marks)) return {};
  // If both values are the node's own number, every node that it reaches can reach it in return. It is then
  // the highest node of a closed class, and the class is all that it reaches.
  for (std::size_t i = 0; i < marks.size(); ++i) {
    marks[i] = {highest[i].value == number(i) && marks[i].value == -number(i) ? number(i) : Mark::none};
  }
  if (!spread(walk, budget, Direction::forward, marks)) return {};
  Buffer<std::int64_t> classes(marks.size());
  for (std::size_t i = 0; i < marks.size(); ++i) classes[i] = std::max(marks[i].value, no_class);
  return classes;
}

struct DrainState {
  Buffer<double> visits;  // to each transient node
  void name_members(const auto& name) { name("visits", visits); }
};

/// Finds the mass that enters each node outside a transient domain from the walkers that start inside. As in
/// irreducible.hpp, GMRES is tried first, then aggregation, and then GMRES for as long as it makes progress.
/// All methods are collective.
class Drain {
 public:
  Drain(const walk::Walk& walk, const Domain& transient, const IterationOptions& options, CycleBudget& budget)
      : _walk(walk),
        _transient(transient),
        _options(options),
        _budget(budget),
        _visits(budget.checkpoint().state<DrainState>().visits),
        _source(walk.uniform()),
        _traps(walk, transient, budget, budget.checkpoint().state<TrapState>("drain_")) {
    transient.mask(_source);
    if (!_visits.empty()) transient.mask(_visits);
  }

  /// Adds that mass to `arrived`, and returns its error.
  ErrorEstimate run(Buffer<double>& arrived) {
    if (_transient.count_nodes(_walk.comm()) == 0) return {0, {}, true};
    if (_budget.left() < 3) return {unknown_error, out_of_cycles};
    const bool aggregates = _walk.rule().follows_links;
    _traps.search_by_structure();
    solve_by_gmres(aggregates);
    while (aggregates && goes_on() && !solve_by_aggregation()) _budget.checkpoint().forget("drain_chain_");
    if (aggregates && goes_on()) solve_by_gmres(false);
    for (std::size_t i = 0; i < _entering.size(); ++i) arrived[i] += _entering[i];
    if (_traps.any()) _budget.record_method("elimination");
    if (_best.error > _options.tolerance) {
      _best.failure_reason =
          _budget.nearly_spent() ? out_of_cycles : mixing_advice(_walk, Solver::automatic, _visits);
    }
    return _best;
  }

 private:
  bool goes_on() const { return _best.error > _options.tolerance && !_budget.nearly_spent(); }

  void solve_by_gmres(bool on_trial) {
    if (_budget.left() < 2) return;
    const CycleOperator op(_walk, _budget, [&](std::span<double> x, std::size_t width) {
      _traps.chain().multiply(x, width);
      _transient.mask(x);
    });
    const Equation equation{Equation::Kind::transient, op, _transient, _visits, _source};
    Refinement refinement(equation, _visits, "draining");
    Gmres gmres(_walk, _transient, {.trapped = _traps.chain().trapped(), .on_trial = on_trial});
    const double target =
        _options.tolerance / 8;  // this leaves a margin, since the error is twice the residual
    for (Trial trial; refinement.norm() > target && refinement.step(gmres, target);) {
      if (on_trial && trial.has_failed(_budget, refinement.cycles_expected(target))) break;
    }
    Buffer<linalg::Extended> visits(_visits.size());
    for (std::size_t i = 0; i < visits.size(); ++i) visits[i] = linalg::Extended(std::max(_visits[i], 0.0));
    absorb(visits, INFINITY);
  }

  /// Returns false if it has found more traps, and must start again.
  bool solve_by_aggregation() {
    _visits.resize(_walk.size(), 0.0);
    const std::unique_ptr<Aggregation> aggregation =
        Aggregation::make(_traps.chain(), _transient, _budget,
                          _budget.checkpoint().state<AggregationState>("drain_chain_"), _visits, _source);
    if (!aggregation) return true;
    _budget.record_method("aggregation");
    // A proof needs a small residual, so it takes all the accuracy that there is.
    while (aggregation->run(_options.prove ? 1e-15 : _options.tolerance / 3) == Status::slow) {
      if (_traps.search_slow_modes(aggregation->slow_modes(), false)) return false;
    }
    absorb(aggregation->normalised_density(), _options.prove ? INFINITY : aggregation->error());
    return true;
  }

  /// Takes the visits through a cycle, and keeps the mass that enters the other nodes if its error is the
  /// least so far. No more mass is lost or misplaced than the residual, which is measured in extended
  /// precision, so that is a proved error. An estimate of the visits' `relative_error` may give a smaller
  /// one.
  void absorb(const Buffer<linalg::Extended>& visits, double relative_error) {
    if (_budget.left() < 1) return;
    Buffer<linalg::Extended> next(visits.size());
    Buffer<double> rounded(visits.size());
    for (std::size_t i = 0; i < visits.size(); ++i) next[i] = linalg::with_relative_error(visits[i], 0);
    _traps.chain().multiply(next);
    _budget.count();
    // On the transient nodes, x R + u should equal x.
    for (std::size_t i = 0; i < visits.size(); ++i) {
      next[i] += linalg::Extended(_source[i]);
      rounded[i] = static_cast<double>(_transient.contains(i) ? visits[i] : next[i]);
    }
    const double residual = distance_bound(_walk.comm(), next, rounded);
    // Scaling the components to their masses at most doubles the error. Sums of N doubles add a little.
    const double error = std::min(2 * std::min(residual, relative_error) + 1e-13, unknown_error);
    if (error > _best.error) return;
    _best = {error, {}, residual <= relative_error};
    for (std::size_t i = 0; i < visits.size(); ++i) rounded[i] = _transient.contains(i) ? 0 : rounded[i];
    _entering = std::move(rounded);
  }

  const walk::Walk& _walk;
  const Domain& _transient;
  const IterationOptions& _options;
  CycleBudget& _budget;
  Buffer<double>& _visits;
  Buffer<double> _source;
  TrapSet _traps;
  ErrorEstimate _best{unknown_error, {}};
  Buffer<double> _entering;
};

/// Returns 1 for each transient node of a component that has several closed classes, and 0 for the others.
/// Only those nodes need draining: with one class, all of the component's mass ends there. Collective.
Buffer<std::int64_t> nodes_to_drain(const walk::Walk& walk, const Domain& components,
                                    const Buffer<std::int64_t>& classes) {
  Buffer<double> names_class(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i)
    names_class[i] = classes[i] == walk.network().nodes.first + static_cast<std::int64_t>(i) ? 1 : 0;
  const Buffer<double> class_counts = components.groups().sums(names_class);
  Buffer<std::int64_t> flags(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i) {
    flags[i] = classes[i] == no_class && components.contains(i) && class_counts[components.groups().of(i)] > 1
                   ? 1
                   : 0;
  }
  return flags;
}

/// Finds the closed classes and the mass that ends in each, and then solves the classes. Collective.
ErrorEstimate solve_reducible(const walk::Walk& walk, const Domain& components, IterationOptions options,
                              CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1) {
  std::optional<Buffer<std::int64_t>> found = closed_classes(walk, budget);
  if (!found) {
    v1 = guess;
    return {unknown_error, out_of_cycles};
  }
  Buffer<std::int64_t>& classes = *found;
  Buffer<double> arrived = walk.uniform();
  for (std::size_t i = 0; i < walk.size(); ++i) {
    if (classes[i] == no_class) arrived[i] = 0;
  }
  // The flags name two groups. With its name as its mass, the group of the other nodes is left out.
  const parallel::Groups by_flag(walk.comm(), nodes_to_drain(walk, components, classes));
  Buffer<double> mass(by_flag.count());
  for (std::size_t group = 0; group < mass.size(); ++group)
    mass[group] = static_cast<double>(by_flag.name(group));
  options.tolerance /= 2;  // half is for the draining, and half for the classes
  const Domain transient(by_flag, std::move(mass));
  const ErrorEstimate drained = Drain(walk, transient, options, budget).run(arrived);
  components.normalise(arrived);
  const parallel::Groups groups(walk.comm(), classes);
  const Domain domain(groups, groups.sums(arrived));
  domain.normalise(guess);
  const ErrorEstimate solved = solve_irreducible(walk, domain, options, budget, guess, v1);
  return {std::min(unknown_error, drained.error + solved.error),
          drained.failure_reason.empty() ? solved.failure_reason : drained.failure_reason,
          drained.proved && solved.proved, drained.failure_reason.empty() && solved.rounding};
}

}  // namespace

ErrorEstimate iterate(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                      CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1) {
  if (may_be_reducible(walk)) return solve_reducible(walk, domain, options, budget, guess, v1);
  return solve_irreducible(walk, domain, options, budget, guess, v1);
}

}  // namespace temporank::solve
