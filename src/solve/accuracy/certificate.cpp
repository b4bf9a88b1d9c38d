// `prove_errors` writes the vector h of the header as the density times a vector of shares, so that it can
// use the equation of `RelativeSolver`. GMRES only proposes h, and the proof rests on the check in
// `covering_factor` alone.
#include "temporank/solve/accuracy/certificate.hpp"

#include "temporank/linalg/norms.hpp"

namespace temporank::solve {
namespace {

/// Marks the node with the highest density in each group as its reference node, because walkers reach that
/// one soonest. Collective.
std::vector<bool> reference_nodes(const walk::Walk& walk, const Equation& equation) {
  using Candidate = std::array<double, 2>;  // the density, and the node's number
  const parallel::Groups& groups = equation.domain.groups();
  const auto candidate = [&](std::size_t i) {
    return Candidate{equation.weights[i],
                     static_cast<double>(walk.network().nodes.first) + static_cast<double>(i)};
  };
  Buffer<Candidate> best(groups.count(), Candidate{});
  for (std::size_t i = 0; i < walk.size(); ++i)
    best[groups.of(i)] = std::max(best[groups.of(i)], candidate(i));
  best = groups.combine(best, [](const Candidate& a, const Candidate& b) { return std::max(a, b); });
  std::vector<bool> chosen(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i)
    chosen[i] = equation.domain.contains(i) && candidate(i) == best[groups.of(i)];
  return chosen;
}

/// Sets the right-hand side of the equation for the shares. Each node that has walkers gets 1, plus its
/// residual in units of the mean residual. The reference node takes the total of its group back, which makes
/// the singular equation solvable and adds no slow mode to it. Collective.
void set_proof_source(Equation& equation, const Buffer<double>& residuals,
                      const std::vector<bool>& is_reference) {
  const parallel::Comm& comm = equation.comm();
  const parallel::Groups& groups = equation.domain.groups();
  const double typical =
      std::max(1e-300, linalg::one_norm(comm, residuals) / comm.sum(parallel::sum_of(equation.stationary)));
  Buffer<double>& source = equation.source;
  for (std::size_t i = 0; i < source.size(); ++i) source[i] = equation.stationary[i] + residuals[i] / typical;
  const Buffer<double> totals =
      groups.sums_of([&](std::size_t i) { return equation.weights[i] * source[i]; });
  for (std::size_t i = 0; i < source.size(); ++i)
    source[i] -= is_reference[i] ? totals[groups.of(i)] / equation.weights[i] : 0;
}

/// Returns the least factor by which h must be multiplied for h (I - Q) to cover the residual at every node
/// of this rank. `product` is h R. The factor is infinite if h (I - Q) is not clearly positive at some node.
double covering_factor(const RelativeSolver& solver, const std::vector<bool>& is_reference,
                       const Buffer<double>& shares, const Buffer<linalg::Extended>& product) {
  constexpr double least_margin = 1e-6;
  const Buffer<linalg::Extended>& density = solver.density();
  const Buffer<double>& residuals = solver.residual_bounds();
  double factor = 0;
  for (std::size_t i = 0; i < product.size(); ++i) {
    if (density[i].is_zero() || is_reference[i]) continue;
    const linalg::Bounded returned = (product[i] / density[i]).narrow();
    const double margin = static_cast<double>(shares[i] - returned.value) - returned.error_bound();
    factor = margin > least_margin ? std::max(factor, residuals[i] / margin) : INFINITY;
  }
  return factor;
}

}  // namespace

std::optional<Buffer<linalg::Extended>> prove_errors(const ReducedChain& chain, const RelativeSolver& solver,
                                                     Gmres& gmres) {
  const walk::Walk& walk = chain.walk();
  const parallel::Comm& comm = walk.comm();
  const Buffer<linalg::Extended>& density = solver.density();
  const Buffer<double>& residuals = solver.residual_bounds();
  Equation equation = solver.equation(Buffer<double>(walk.size()));
  const parallel::Groups& groups = equation.domain.groups();
  CycleBudget& budget = equation.op.budget();
  const std::vector<bool> is_reference = reference_nodes(walk, equation);

  // Every node has a source of at least 1, so a residual of 1/4 leaves the inequality true. The stages aim
  // lower than that.
  set_proof_source(equation, residuals, is_reference);
  Buffer<double> shares;
  Refinement refinement(equation, shares, "proving");
  while (refinement.norm() > 0.25 && refinement.step(gmres, 0.1)) {
  }
  if (budget.left() < 1) return {};

  // The solution is fixed only up to a constant in each group, which is chosen to make h vanish at the
  // reference node.
  const Buffer<double> at_reference =
      groups.sums_of([&](std::size_t i) { return is_reference[i] ? shares[i] : 0; });
  Buffer<linalg::Extended> bounds(walk.size());  // first h, then h R, and at last the result
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    shares[i] = std::max(0.0, shares[i] - at_reference[groups.of(i)]);
    bounds[i] = density[i] * shares[i];
  }
  chain.multiply(bounds);
  budget.count();
  const double factor = comm.max(covering_factor(solver, is_reference, shares, bounds)) * rounding_margin;
  if (!std::isfinite(factor)) return {};
  for (std::size_t i = 0; i < bounds.size(); ++i)
    bounds[i] = linalg::with_relative_error(density[i], factor * shares[i]);
  return bounds;
}

double distance_bound(const parallel::Comm& comm, std::span<const linalg::Extended> x,
                      std::span<const double> y) {
  double sum = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const linalg::Bounded value = x[i].narrow();
    sum += static_cast<double>(std::abs(value.value - y[i])) + value.error_bound();
  }
  return comm.sum(sum) * rounding_margin + 1e-200;  // the last term covers what underflowed
}

double prove_by_contraction(const walk::Walk& walk, std::span<const double> v1) {
  Buffer<linalg::Extended> x(v1.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = linalg::Extended(v1[i]);
  // The walkers that teleport are taken from a mass of 1, whatever x sums to. That makes the cycle an affine
  // map which shrinks every error, including one in the sum.
  walk.advance(x, 0, walk.snapshots());
  return distance_bound(walk.comm(), x, v1) / walk.contraction() * rounding_margin;
}

}  // namespace temporank::solve
