// Every product with a shell matrix counts itself in the budget, so the cycles that PETSc and SLEPc spend are
// counted too. A stage is accepted even if it raises the residual somewhat, so stagnation is judged by the
// best residual over many stages.
#include "temporank/solve/krylov/refinement.hpp"

#include "temporank/linalg/norms.hpp"

namespace temporank::solve {
namespace {

/// The rate of a stage counts as at least this, so that a stage without progress predicts very many cycles.
constexpr double least_stage_rate = 1e-9;
/// A method has broken down if a stage leaves this many times the first residual.
constexpr double breakdown_growth = 1000;
/// Stagnation is checked after this many cycles, or after a quarter of those already spent if that is more.
constexpr std::int64_t least_cycles_between_checks = 150;
/// An iteration whose log(norm) falls by more than this in each cycle never counts as stalled.
constexpr double stagnation_rate = 1e-5;

}  // namespace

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

Refinement::Refinement(const Equation& equation, Buffer<double>& x, std::string task)
    : _equation(equation), _budget(equation.op.budget()), _x(x), _task(std::move(task)) {
  if (equation.comm().any(!x.empty())) {
    _residual = equation.residual(x);
  } else {
    x.assign(equation.op.walk().size(), 0.0);
    _residual = equation.right_hand_side();
  }
  _norm = _first_norm = _norm_at_check = _best_norm = equation.norm(_residual);
  record(_norm, _norm);
}

/// Reports the progress toward `target`. The residuals of a density also go into the history.
void Refinement::record(double norm, double target) const {
  if (_equation.kind == Equation::Kind::density) {
    _budget.history.cycle.push_back(_budget.cycles());
    _budget.history.residual.push_back(norm);
  }
  _budget.report().progress(_task, std::log(_first_norm / norm) / std::log(_first_norm / target),
                            fmt::format("cycle {}, residual {:.1e}", _budget.cycles(), norm));
}

bool Refinement::step(Method& method, std::span<const Goal> goals) {
  const auto any_stalled = [&] {
    return std::ranges::any_of(goals, [](const Goal& goal) { return goal.refinement->_stalled; });
  };
  const CycleOperator& op = goals[0].refinement->_equation.op;
  op.budget().checkpoint_if_due();
  // A stage needs at least one cycle for the method, and one to measure its residual.
  if (any_stalled() || op.budget().left() < 2) return false;
  const std::int64_t start = op.budget().cycles();
  std::vector<Stage> stages;
  for (const Goal& goal : goals) {
    Refinement& one = *goal.refinement;
    stages.push_back({one._equation, one._x, one._residual, goal.target / one._norm,
                      one.cycles_expected(goal.target),
                      [&one, goal](double reduction) { one.record(reduction * one._norm, goal.target); }});
  }
  std::vector<Buffer<double>> next = method.improve(stages);
  const std::size_t width = goals.size();
  for (std::size_t k = 0; k < width; ++k) {
    if (stages[k].equation.kind == Equation::Kind::density) stages[k].equation.domain.normalise(next[k]);
  }
  const Buffer<double> product =
      op.multiply(op.pack(width, [&](std::size_t k, std::size_t i) { return next[k][i]; }), width);
  for (std::size_t k = 0; k < width; ++k) {
    goals[k].refinement->accept(std::move(next[k]), stages[k].equation.residual_from(product, width, k),
                                op.budget().cycles() - start, goals[k].target);
  }
  return !any_stalled();
}

/// Takes the result of a stage that cost `cycles` cycles. After a breakdown, which includes a residual that
/// is NaN, it keeps the previous x instead. Collective.
void Refinement::accept(Buffer<double> next, Buffer<double> residual, std::int64_t cycles, double target) {
  const parallel::Comm& comm = _equation.comm();
  const double norm = _equation.norm(residual);
  _rate = std::max(least_stage_rate, std::log(_norm / norm) / static_cast<double>(cycles));
  _spent += cycles;
  if (!(norm < breakdown_growth * _first_norm)) {
    _stalled = true;  // another stage from the same x would break down again
    return;
  }
  const double change = linalg::distance(comm, residual, _residual);
  if (change > 0) _gain = std::max(_gain, linalg::distance(comm, next, _x) / change);
  _x = std::move(next);
  _residual = std::move(residual);
  _norm = norm;
  record(norm, target);
  detect_stagnation(target);
}

/// The iteration has stalled if, over a long stretch of cycles, the residual has hardly fallen, and would not
/// reach its target at that rate in the cycles that are left.
void Refinement::detect_stagnation(double target) {
  _best_norm = std::min(_best_norm, _norm);
  const std::int64_t cycles = _spent - _spent_at_check;
  if (cycles < std::max(least_cycles_between_checks, _spent_at_check / 4)) return;
  const double rate = std::log(_norm_at_check / _best_norm) / static_cast<double>(cycles);
  _stalled =
      !(rate > stagnation_rate || rate * static_cast<double>(_budget.left()) > std::log(_best_norm / target));
  _spent_at_check = _spent;
  _norm_at_check = _best_norm;
}

}  // namespace temporank::solve
