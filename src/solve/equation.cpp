// Every product with a shell matrix counts itself in the budget, so the cycles that PETSc and SLEPc spend are
// counted too.
#include "temporank/solve/equation.hpp"

#include "temporank/linalg/norms.hpp"

namespace temporank::solve {

template <class Real>
linalg::Matrix CycleOperator::make_matrix(const Cycle<Real>& cycle, std::size_t width) const {
  const auto multiply = [this, cycle, width](std::span<const double> x, std::span<double> y) {
    // A pass reads its vector at random, so it works on a copy in a `Buffer`, which has the huge pages that
    // PETSc's vectors lack.
    Buffer<Real> moved(x.size() - 1);
    for (std::size_t i = 0; i < moved.size(); ++i) moved[i] = static_cast<Real>(x[i]);
    cycle(moved, width);
    for (std::size_t i = 0; i < moved.size(); ++i) y[i] = static_cast<Real>(x[i]) - moved[i];
    y.back() = 0;
    linalg::check(PetscLogFlops(static_cast<PetscLogDouble>(moved.size())));
    _budget.count();
  };
  return linalg::shell_matrix(_walk.comm(), width * _walk.size() + 1, multiply);
}

CycleOperator::CycleOperator(const walk::Walk& walk, CycleBudget& budget, const Cycle<double>& cycle,
                             const Cycle<float>& single_cycle)
    : _walk(walk), _budget(budget) {
  const bool two_fit =
      2 * walk.network().nodes.total + walk.comm().size() <= std::numeric_limits<PetscInt>::max();
  for (std::size_t width = 1; width <= (two_fit ? 2 : 1); ++width) {
    _matrices[width - 1] = make_matrix(cycle, width);
    if (single_cycle) _single_matrices[width - 1] = make_matrix(single_cycle, width);
  }
}

Buffer<double> CycleOperator::multiply(Buffer<double> x, std::size_t width) const {
  Buffer<double> y(x.size());
  linalg::check(
      MatMult(matrix(width), linalg::vector_over(_walk.comm(), x), linalg::vector_over(_walk.comm(), y)));
  return y;
}

Buffer<double> Equation::right_hand_side() const {
  if (make_source) return make_source();
  return source.empty() ? Buffer<double>(op.walk().size(), 0.0) : source;
}

Buffer<double> Equation::residual(std::span<const double> x) const {
  return residual_from(
      op.multiply(op.pack(1, [&](std::size_t /*vector*/, std::size_t i) { return x[i]; }), 1), 1, 0);
}

Buffer<double> Equation::residual_from(std::span<const double> product, std::size_t width,
                                       std::size_t k) const {
  Buffer<double> result = right_hand_side();
  for (std::size_t i = 0; i < result.size(); ++i) result[i] -= product[width * i + k];
  return result;
}

void Equation::remove_mass(std::span<double> x) const {
  if (kind != Kind::transient) domain.remove_mass(x, stationary, weights);
}

double Equation::norm(std::span<const double> x) const {
  if (kind == Kind::relative) return linalg::max_norm(comm(), x);
  return kind == Kind::probe ? linalg::two_norm(comm(), x) : linalg::one_norm(comm(), x);
}

}  // namespace temporank::solve
