#include "temporank/solve/sprint.hpp"

#include "temporank/solve/basis.hpp"
#include "temporank/solve/methods.hpp"
#include "temporank/solve/preconditioner.hpp"
#include "temporank/walk/pack.hpp"

namespace temporank {
namespace {

/// The small least-squares problem of GMRES, kept triangular by Givens rotations.
class LeastSquares {
 public:
  /// Takes the next column of the Hessenberg matrix.
  void add(std::vector<double> column) {
    for (std::size_t k = 0; k < _rotations.size(); ++k) rotate(_rotations[k], column[k], column[k + 1]);
    const std::size_t last = _rotations.size();
    const double length = std::hypot(column[last], column[last + 1]);
    if (!(length > 0)) return;  // solved already
    _rotations.push_back({column[last] / length, column[last + 1] / length});
    column[last] = length;
    _columns.push_back(std::move(column));
    _right.push_back(0);
    rotate(_rotations[last], _right[last], _right[last + 1]);
  }
  /// Of the residual's 2-norm so far.
  double reduction() const { return std::abs(_right.back()); }
  std::vector<double> solution() const {
    std::vector<double> y(_right.begin(), _right.end() - 1);
    for (std::size_t k = y.size(); k-- > 0;) {
      y[k] /= _columns[k][k];
      for (std::size_t above = 0; above < k; ++above) y[above] -= y[k] * _columns[k][above];
    }
    return y;
  }

 private:
  struct Rotation {
    double cosine;
    double sine;
  };
  static void rotate(Rotation by, double& a, double& b) {
    std::tie(a, b) = std::pair(by.cosine * a + by.sine * b, by.cosine * b - by.sine * a);
  }

  std::vector<Rotation> _rotations;
  std::vector<std::vector<double>> _columns;
  std::vector<double> _right{1};
};

/// One equation's part in a stage.
struct Runner {
  Runner(const Sprint::Goal& aim, const Buffer<double>& density)
      : goal(aim), equation(aim.refinement->equation()), basis(equation.walk.comm()) {
    Buffer<double> residual = goal.refinement->residual();
    equation.domain.remove_mass(residual, density);
    length = two_norm(equation.walk.comm(), residual);
    Buffer<float> first(residual.size());
    for (std::size_t i = 0; i < first.size(); ++i)
      first[i] = static_cast<float>(length > 0 ? residual[i] / length : 0);
    basis.extend(std::move(first));
  }

  bool wants_more() const {
    return problem.reduction() > std::max(equation.margin() * goal.target / goal.refinement->norm(), 2e-6);
  }

  /// The better x; frees the basis.
  Buffer<double> finish(const Buffer<double>& scale, const Buffer<double>& density) {
    Buffer<double> next(scale.size(), 0.0);
    std::exchange(basis, Basis(equation.walk.comm())).combine(problem.solution(), length, next);
    for (std::size_t i = 0; i < next.size(); ++i) next[i] *= scale[i];
    if (equation.kind == Equation::Kind::probe) equation.domain.remove_mass(next, density);
    for (std::size_t i = 0; i < next.size(); ++i) next[i] += goal.refinement->x()[i];
    if (equation.kind == Equation::Kind::density) equation.domain.normalise(next);
    return next;
  }

  Sprint::Goal goal;
  const Equation& equation;
  Basis basis;
  LeastSquares problem;
  double length = 0;
};

/// Sets x to `Walk::carry` of the vectors `value(k, node)`, in one pass.
template <class Real, std::size_t Count, class Value>
void carry_together(const Walk& walk, Meter& meter, Value value, Buffer<Pack<Real, Count>>& x) {
  const LogEvent event("SprintCycle");
  const double kept = walk.drift().kept(walk.snapshots());
  x.resize(walk.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    for (std::size_t k = 0; k < Count; ++k) x[i].values[k] = static_cast<Real>(kept * value(k, i));
  }
  auto pass = walk.pass<Pack<Real, Count>>();
  for (const Step& step : walk.steps().steps) pass.forward(step, x.data());
  meter.count();
}

bool has_ksp_options() {
  char* text = nullptr;
  check(PetscOptionsGetAll(nullptr, &text));
  const bool found = std::string_view(text).find("-ksp_") != std::string_view::npos;
  check(PetscFree(text));
  return found;
}

}  // namespace

bool Sprint::suits(const Walk& walk) {
  return walk.network().nodes.total > 50'000 && walk.form() == MatrixForm::compact &&
         !walk.comm().any(std::ranges::max(walk.steps().strengths) > 1e12 || has_ksp_options());
}

Sprint::Sprint(const Walk& walk, const Buffer<double>& density)
    : _walk(walk),
      _density(density),
      _scale(inverse_chance_to_move(walk)),
      _restart(krylov_vectors(walk, 13)) {
  // A node that hardly moves has its whole step below the precision.
  if (walk.comm().any(std::ranges::any_of(_scale, [](double scale) { return scale > 1000; }))) _restart = 0;
}

bool Sprint::step(const std::vector<Goal>& goals) const {
  for (const Goal& goal : goals) {
    if (!goal.refinement->ready() || goal.refinement->cycles_expected(goal.target) > slow_cycles)
      return false;
  }
  return _restart > 0 && (goals.size() == 1 ? step_together<1>(goals) : step_together<2>(goals));
}

template <std::size_t Count>
bool Sprint::step_together(const std::vector<Goal>& goals) const {
  std::vector<Runner> runners;
  runners.reserve(Count);
  for (const Goal& goal : goals) runners.emplace_back(goal, _density);
  Meter& meter = runners[0].equation.meter;
  const std::int64_t start = meter.cycles();
  const auto direction = [&](std::size_t k, std::size_t i) { return runners[k].basis.last()[i] * _scale[i]; };
  Buffer<Pack<float, Count>> rough;
  do {
    carry_together(_walk, meter, direction, rough);
    for (std::size_t k = 0; k < Count; ++k) {
      Buffer<float> image(rough.size());
      for (std::size_t i = 0; i < image.size(); ++i)
        image[i] = static_cast<float>(direction(k, i)) - rough[i].values[k];
      runners[k].problem.add(runners[k].basis.extend(std::move(image)));
    }
    goals[0].refinement->tell(runners[0].problem.reduction(), goals[0].target);
  } while (meter.cycles() - start < _restart && !meter.pause() &&
           std::ranges::any_of(runners, &Runner::wants_more));
  release(rough);

  std::array<Buffer<double>, Count> next;
  for (std::size_t k = 0; k < Count; ++k) next[k] = runners[k].finish(_scale, _density);
  Buffer<Pack<double, Count>> carried;
  carry_together(
      _walk, meter, [&](std::size_t k, std::size_t i) { return next[k][i]; }, carried);
  bool sound = true;
  for (std::size_t k = 0; k < Count; ++k) {
    Buffer<double> own(carried.size());
    for (std::size_t i = 0; i < own.size(); ++i) own[i] = carried[i].values[k];
    sound = goals[k].refinement->accept(std::move(next[k]), std::move(own), start, goals[k].target) && sound;
  }
  return sound;
}

}  // namespace temporank
