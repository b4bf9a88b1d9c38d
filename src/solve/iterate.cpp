#include "temporank/solve/iterate.hpp"

#include "temporank/solve/certificate.hpp"
#include "temporank/solve/classes.hpp"

namespace temporank::solve {
namespace {

/// Adds to `arrived` where the walkers on the transient nodes of `leaking` end. No more are lost or misplaced
/// than the residual, which is measured in extended precision, so this error is proved.
ErrorEstimate drain(const walk::Walk& walk, const Domain& leaking, double tolerance, CycleBudget& budget,
                    Buffer<double>& arrived) {
  const CycleOperator op(walk, budget, [&](std::span<double> x, std::size_t /*width*/) {
    walk.propagate(x);
    leaking.mask(x);
  });
  Buffer<double>& visits = budget.checkpoint().vector("visits");
  Equation equation{Equation::Kind::transient, op, leaking, visits, walk.uniform()};
  leaking.mask(equation.source);
  if (equation.norm(equation.source) == 0) return {0, {}, true};
  if (budget.left() < 3) return {unknown_error, out_of_cycles};
  if (!visits.empty()) leaking.mask(visits);
  Refinement refinement(equation, visits, "draining");
  Gmres gmres(walk, leaking, visits);
  while (refinement.norm() > tolerance / 8 && refinement.step(gmres, tolerance / 8)) {
  }
  if (budget.left() < 1) return {unknown_error, out_of_cycles};

  Buffer<linalg::Extended> next(visits.size());
  for (std::size_t i = 0; i < visits.size(); ++i)
    next[i] = linalg::Extended(visits[i] = std::max(visits[i], 0.0));
  traps::ReducedChain(walk, leaking.groups()).multiply(next);
  budget.count();
  Buffer<double> rounded = visits;
  for (std::size_t i = 0; i < visits.size(); ++i) {
    next[i] += linalg::Extended(equation.source[i]);
    if (leaking.contains(i)) continue;
    rounded[i] = static_cast<double>(next[i]);
    arrived[i] += rounded[i];
  }
  // Scaling the components to their masses at most doubles the error. Sums of N doubles add a little.
  const double error = 2 * distance_bound(walk.comm(), next, rounded) + 1e-13;
  if (error <= tolerance) return {error, {}, true};
  return {error,
          refinement.stalled() || budget.left() > 1 ? trap_advice(walk, Solver::automatic, visits)
                                                    : out_of_cycles,
          true};
}

/// Finds the closed classes and the mass that ends in each, and then solves those.
ErrorEstimate solve_reducible(const walk::Walk& walk, const Domain& components, IterationOptions options,
                              CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1) {
  std::optional<Buffer<std::int64_t>> found = closed_classes(walk, budget);
  if (!found) {
    v1 = guess;
    return {unknown_error, out_of_cycles};
  }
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
        classes[i] == no_class && components.contains(i) && heads[components.groups().of(i)] > 1 ? 1 : 0;
  }
  const parallel::Groups sides(walk.comm(), undecided);
  Buffer<double> mass(sides.count());
  for (std::size_t side = 0; side < mass.size(); ++side) mass[side] = static_cast<double>(sides.name(side));
  options.tolerance /= 2;
  const ErrorEstimate drained =
      drain(walk, Domain(sides, std::move(mass)), options.tolerance, budget, arrived);

  components.normalise(arrived);
  const parallel::Groups groups(walk.comm(), classes);
  const Domain domain(groups, groups.sums(arrived));
  domain.normalise(guess);
  const ErrorEstimate solved = solve_irreducible(walk, domain, options, budget, guess, v1);
  return {std::min(unknown_error, drained.error + solved.error),
          drained.failure_reason.empty() ? solved.failure_reason : drained.failure_reason,
          drained.proved && solved.proved};
}

}  // namespace

ErrorEstimate iterate(const walk::Walk& walk, const Domain& domain, const IterationOptions& options,
                      CycleBudget& budget, Buffer<double>& guess, Buffer<double>& v1) {
  if (may_be_reducible(walk)) return solve_reducible(walk, domain, options, budget, guess, v1);
  return solve_irreducible(walk, domain, options, budget, guess, v1);
}

}  // namespace temporank::solve
