#include "temporank/solve/gmres.hpp"

#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/solve/solve.hpp"

namespace temporank::solve {
namespace {

/// The right-hand side of the operator's extra entry: too small to affect any norm.
constexpr double marker = 1e-40;

/// Ends a stage when it has done what was asked, has filled its basis, or must pause.
struct StageEnd {
  bool reached(PetscInt iteration, double norm) {
    if (iteration == 0) {
      first_norm = norm;
      return !(norm > 0);
    }
    const double reduction = norm / first_norm;
    stages[0].tell(reduction);
    // A probe is judged by the 2-norm that GMRES reduces, and the other norms lag that a little. Near the
    // precision, the recurrence parts from the true residual.
    const double margin = stages[0].equation.kind == Equation::Kind::probe ? 0.95 : 0.5;
    const double wanted = margin * std::min(stages.front().reduction, stages.back().reduction);
    return !(reduction > std::max(wanted, least_reduction)) || iteration >= restart ||
           stages[0].equation.op.budget().should_pause();
  }

  std::span<const Stage> stages;
  PetscInt restart;
  double least_reduction;
  double first_norm = 0;
};

}  // namespace

Gmres::Gmres(const walk::Walk& walk, const Domain& domain, const Buffer<double>& density,
             bool may_use_single_precision, std::span<const std::uint32_t> trapped)
    : _walk(walk),
      _domain(domain),
      _density(density),
      _may_use_single_precision(may_use_single_precision && walk.steps().heaviest_strength < 1e12 &&
                                walk.steps().lightest_weight > 1e-12),
      _restart(krylov_vectors(walk, 12, 2)),
      _trapped(trapped.begin(), trapped.end()) {
  set_diagonal(inverse_move_probability(walk));
}

void Gmres::set_diagonal(Buffer<double> diagonal) {
  _diagonal = std::move(diagonal);
  for (const std::uint32_t node : _trapped) _diagonal[node] = 1;
  _domain.mask(_diagonal);
  _largest_scaling = linalg::max_norm(_walk.comm(), _diagonal);
}

/// The thresholds are what each level costs to set up and run, in cycles of the one before.
void Gmres::adapt(const Stage& stage, double cycles_expected) {
  const bool small = _walk.network().nodes.total <= FlowLaplacian::factorised_nodes;
  CycleBudget& budget = stage.equation.op.budget();
  if (budget.left() < 10) return;
  if (_level == Level::short_basis && cycles_expected > (small ? 20 : 50)) {
    _level = Level::long_basis;
    set_diagonal(inverse_escape_probability(_walk));
    budget.count();
    const auto most_nodes = _walk.comm().max(static_cast<std::int64_t>(_walk.size()));
    _restart =
        krylov_vectors(_walk, static_cast<int>(std::clamp<std::int64_t>(2'000'000 / most_nodes, 30, 100)), 2);
  }
  if (_level == Level::long_basis && (small || cycles_expected > 300) &&
      stage.equation.kind != Equation::Kind::transient && !_walk.network().directed) {
    _level = Level::laplacian;
    if (_walk.comm().any(FlowLaplacian::bytes_to_build(_walk) > runtime::available_memory(_walk.comm()))) {
      budget.report().note("the walk mixes slowly, and there is no memory for a better preconditioner");
      return;
    }
    const runtime::Phase phase(budget.report(), "preconditioner");
    _laplacian.emplace(_walk, _domain, _density, _walk.comm().any(!_trapped.empty()), [&](double done) {
      budget.report().progress("preconditioner", done);
      budget.checkpoint().save_if_due();
    });
    budget.count();
  }
}

void Gmres::precondition(const Equation& equation, std::span<const double> x, std::span<double> y,
                         std::size_t width) const {
  const std::size_t n = _diagonal.size();
  if (width == 1) {
    for (std::size_t i = 0; i < n; ++i) y[i] = _diagonal[i] * x[i];
  } else {
    for (std::size_t i = 0; i < n; ++i) {
      y[2 * i] = _diagonal[i] * x[2 * i];
      y[2 * i + 1] = _diagonal[i] * x[2 * i + 1];
    }
  }
  linalg::check(PetscLogFlops(static_cast<PetscLogDouble>(width * n)));
  // A large scaling gives a correction much mass, and taking that out afterwards would undo the stage.
  if (!_laplacian && _largest_scaling < 10) return;
  const bool relative = equation.kind == Equation::Kind::relative;
  const auto total = static_cast<double>(_walk.network().nodes.total);
  Buffer<double> one(n);
  for (std::size_t k = 0; k < width; ++k) {
    std::fill(one.begin(), one.end(), 0.0);
    if (_laplacian) {
      for (std::size_t i = 0; i < n; ++i) one[i] = x[width * i + k] * (relative ? equation.weights[i] : 1);
      _laplacian->solve(one);
      for (std::size_t i = 0; i < n; ++i)
        one[i] *= relative ? total * equation.stationary[i] : _laplacian->density(i);
    }
    for (std::size_t i = 0; i < n; ++i) one[i] += y[width * i + k];
    equation.remove_mass(one);
    for (std::size_t i = 0; i < n; ++i) y[width * i + k] = one[i];
  }
}

double Gmres::amplification(const Equation& equation, std::span<const double> residual) const {
  Buffer<double> massless(residual.begin(), residual.end());
  equation.remove_mass(massless);
  Buffer<double> image(residual.size());
  precondition(equation, massless, image, 1);
  const double norm = equation.norm(residual);
  return norm > 0 ? std::max(1.0, equation.norm(image) / norm) : 1;
}

void Gmres::solve(std::span<const Stage> stages, Buffer<double>& residuals, Buffer<double>& corrections) {
  const parallel::Comm& comm = _walk.comm();
  const Equation& equation = stages[0].equation;
  linalg::PetscOwner<KSP, KSPDestroy> solver;
  linalg::check(KSPCreate(comm.handle(), solver.out()));
  // A node that hardly moves, and so has a large scaling, would lose its whole step in single precision.
  const bool single = _may_use_single_precision && equation.op.has_single_precision() &&
                      _level == Level::short_basis && _largest_scaling < 1000;
  Mat matrix = equation.op.matrix(stages.size(), single);
  linalg::check(KSPSetOperators(solver, matrix, matrix));
  linalg::check(KSPSetType(solver, KSPGMRES));
  linalg::check(KSPGMRESSetRestart(solver, _restart));
  if (_level != Level::short_basis)
    linalg::check(KSPGMRESSetCGSRefinementType(solver, KSP_GMRES_CGS_REFINE_IFNEEDED));
  linalg::check(KSPSetPCSide(solver, PC_RIGHT));

  linalg::Product preconditioner = [&](std::span<const double> x, std::span<double> y) {
    precondition(equation, x, y, stages.size());
    y.back() = x.back();
  };
  PC shell = nullptr;
  linalg::check(KSPGetPC(solver, &shell));
  linalg::check(PCSetType(shell, PCSHELL));
  linalg::check(PCShellSetContext(shell, &preconditioner));
  linalg::check(PCShellSetApply(shell, [](PC pc, Vec in, Vec out) {
    linalg::Product* product = nullptr;
    linalg::check(PCShellGetContext(pc, &product));
    return linalg::apply_product(*product, in, out);
  }));

  StageEnd end{stages, _restart, single ? 1e-6 : 1e-11};
  const auto test = [](KSP /*solver*/, PetscInt iteration, PetscReal norm, KSPConvergedReason* reason,
                       void* context) {
    *reason = static_cast<StageEnd*>(context)->reached(iteration, norm) ? KSP_CONVERGED_ITS
                                                                        : KSP_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  linalg::check(KSPSetConvergenceTest(solver, test, &end, nullptr));
  linalg::check(KSPSetFromOptions(solver));
  linalg::check(PetscOptionsGetInt(nullptr, nullptr, "-ksp_gmres_restart", &end.restart, nullptr));
  KSPType type = nullptr;
  linalg::check(KSPGetType(solver, &type));
  _type = type;
  linalg::check(
      KSPSolve(solver, linalg::vector_over(comm, residuals), linalg::vector_over(comm, corrections)));
}

std::vector<Buffer<double>> Gmres::improve(std::span<const Stage> stages) {
  const parallel::Comm& comm = _walk.comm();
  const std::size_t width = stages.size();
  adapt(stages[0], std::max(stages.front().cycles_expected, stages.back().cycles_expected));
  // Both residuals get the length 1, so that GMRES attends to them alike.
  std::vector<double> lengths;
  for (const Stage& stage : stages) {
    stage.equation.remove_mass(stage.residual);  // rounding leaves it a little
    lengths.push_back(std::max(linalg::two_norm(comm, stage.residual), 1e-300));
  }
  Buffer<double> residuals = stages[0].equation.op.pack(
      width, [&](std::size_t k, std::size_t i) { return stages[k].residual[i] / lengths[k]; });
  residuals.back() = marker;
  Buffer<double> corrections(residuals.size());
  solve(stages, residuals, corrections);
  release(residuals);
  _polynomial_at_zero = comm.max(std::abs(corrections.back()) / marker);

  std::vector<Buffer<double>> next;
  for (std::size_t k = 0; k < width; ++k) {
    Buffer<double>& x = next.emplace_back(_walk.size());
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = lengths[k] * corrections[width * i + k];
    if (stages[k].equation.kind == Equation::Kind::probe) stages[k].equation.remove_mass(x);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += stages[k].x[i];
  }
  return next;
}

int krylov_vectors(const walk::Walk& walk, int wanted, std::size_t width) {
  const auto bytes = static_cast<double>(8 * (width * walk.size() + 1));
  if (walk.comm().any(wanted * bytes > 16e6)) {
    wanted = static_cast<int>(
        walk.comm().min(std::clamp<double>(runtime::available_memory(walk.comm()) / 2 / bytes, 4, wanted)));
  }
  return static_cast<int>(std::min<std::int64_t>(wanted, walk.network().nodes.total));
}

}  // namespace temporank::solve
