// Each stage sets up a new `KSP`, with a shell preconditioner and a test of convergence that ends the solve
// at its first restart, unless the basis is compressed.
#include "temporank/solve/krylov/gmres.hpp"

#include "temporank/linalg/compressed_gmres.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::solve {
namespace {

/// The right-hand side at the extra entry of `CycleOperator`. It is too small to affect any norm. The
/// operator is 0 there and the preconditioner 1, so the correction at that entry is s(0) times this.
constexpr double extra_entry_residual = 1e-25;

/// The length of the basis at the first level.
constexpr int short_basis_length = 12;
/// The basis is compressed from this many nodes on. A stage then goes on through several restarts, but the
/// first with a probe ends early, as soon as its residual shows the slow nodes.
constexpr std::int64_t least_nodes_to_compress = 50'000;
constexpr int compressed_stage_length = 15;
constexpr int first_probe_stage_length = 4;
/// The length of the long basis is this, divided by the most nodes on any rank, and kept within the two
/// limits.
constexpr std::int64_t long_basis_nodes = 2'000'000;
constexpr std::int64_t least_long_basis_length = 30;
constexpr std::int64_t most_long_basis_length = 100;
/// A basis of up to this many bytes on each rank is taken without a look at the free memory.
constexpr double small_basis_bytes = 16e6;

// The next level is taken when more cycles than these are still expected. Each figure is what that level
// costs to set up and run, in cycles of the level before. A small network gets the correction together
// with the long basis.
constexpr std::int64_t most_nodes_if_small = 5000;
constexpr double cycles_for_long_basis = 50;
constexpr double cycles_for_long_basis_if_small = 20;
constexpr double cycles_for_correction = 300;

/// Single precision is used only if all weights and strengths are between these, well within its range.
constexpr double lightest_single_weight = 1e-12;
constexpr double heaviest_single_strength = 1e12;
/// It is not used with a scaling of this size either. A node with such a scaling hardly moves, and its whole
/// change in a cycle would be lost in rounding.
constexpr double largest_single_scaling = 1000;

/// A stage ends when it has reduced the residual by this factor, whatever was asked. Nearer to the precision
/// of the passes, the residual that GMRES computes by its recurrence departs from the true one.
constexpr double stage_reduction_in_single = 1e-6;
constexpr double stage_reduction_in_double = 1e-11;

/// From this scaling on, the preconditioner takes the mass out of its result. A large scaling gives a
/// correction much mass, and taking that out only after the stage would undo the stage.
constexpr double scaling_that_adds_mass = 10;

/// Ends a stage when it has reduced the residual as far as was asked, has used its iterations, or must pause.
struct StageConvergenceTest {
  /// Is called with the 2-norm of the residual at each iteration. A norm that is NaN ends the stage too.
  bool reached(PetscInt iteration, double norm) {
    if (iteration == 0) {
      first_norm = norm;
      return !(norm > 0);
    }
    const double reduction = norm / first_norm;
    stages[0].report_reduction(reduction);
    // The stage aims somewhat below what was asked. A probe is judged by the 2-norm that GMRES reduces, so it
    // needs little margin. The norms of the other equations fall a little more slowly.
    const double margin = stages[0].equation.kind == Equation::Kind::probe ? 0.95 : 0.5;
    const double wanted = margin * std::min(stages.front().reduction, stages.back().reduction);
    return !(reduction > std::max(wanted, least_reduction)) || iteration >= most_iterations ||
           stages[0].equation.op.budget().should_pause();
  }

  std::span<const Stage> stages;
  PetscInt most_iterations;
  double least_reduction;
  double first_norm = 0;
};

/// Makes `product` the preconditioner of `solver`. It must outlive the solve.
void set_shell_preconditioner(KSP solver, linalg::Product& product) {
  PC shell = nullptr;
  linalg::check(KSPGetPC(solver, &shell));
  linalg::check(PCSetType(shell, PCSHELL));
  linalg::check(PCShellSetContext(shell, &product));
  linalg::check(PCShellSetApply(shell, [](PC pc, Vec in, Vec out) {
    linalg::Product* context = nullptr;
    linalg::check(PCShellGetContext(pc, &context));
    return linalg::apply_product(*context, in, out);
  }));
}

/// Makes `test` decide when `solver` stops. It must outlive the solve.
void set_convergence_test(KSP solver, StageConvergenceTest& test) {
  const auto callback = [](KSP /*solver*/, PetscInt iteration, PetscReal norm, KSPConvergedReason* reason,
                           void* context) {
    *reason = static_cast<StageConvergenceTest*>(context)->reached(iteration, norm) ? KSP_CONVERGED_ITS
                                                                                    : KSP_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  linalg::check(KSPSetConvergenceTest(solver, callback, &test, nullptr));
}

/// A long basis loses its orthogonality after one sweep of classical Gram-Schmidt.
void reorthogonalise_if_needed(KSP solver) {
#if PETSC_VERSION_GE(3, 26, 0)
  linalg::check(KSPOrthogonalizationSetCGSRefinementType(solver, KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED));
#else
  linalg::check(KSPGMRESSetCGSRefinementType(solver, KSP_GMRES_CGS_REFINE_IFNEEDED));
#endif
}

/// Whether the user has chosen a type, or given an option that only `KSPGMRES` takes.
bool user_tunes_gmres() {
  char* options = nullptr;
  linalg::check(PetscOptionsGetAll(nullptr, &options));
  const std::string all = std::string(" ") + options;
  const std::string start = " -" + linalg::options_prefix() + "ksp_";
  const bool found =
      all.find(start + "gmres_") != std::string::npos || all.find(start + "type") != std::string::npos;
  linalg::check(PetscFree(options));
  return found;
}

}  // namespace

Gmres::Gmres(const walk::Walk& walk, const Domain& domain, GmresOptions options)
    : _walk(walk),
      _domain(domain),
      _options(std::move(options)),
      _may_use_single_precision(_options.may_use_single_precision &&
                                walk.steps().heaviest_strength < heaviest_single_strength &&
                                walk.steps().lightest_weight > lightest_single_weight),
      _restart(krylov_vectors(walk, short_basis_length, 2)) {
  set_diagonal(inverse_move_probability(walk));
}

void Gmres::set_diagonal(Buffer<double> diagonal) {
  _diagonal = std::move(diagonal);
  for (const std::uint32_t node : _options.trapped) _diagonal[node] = 1;
  _domain.mask(_diagonal);
  _largest_scaling = linalg::max_norm(_walk.comm(), _diagonal);
}

/// Moves to a higher level if so many cycles are still expected that its set-up will repay.
void Gmres::adapt(const Stage& stage, double cycles_expected) {
  const bool small = _walk.network().nodes.total <= most_nodes_if_small;
  CycleBudget& budget = stage.equation.op.budget();
  if (budget.nearly_spent()) return;
  if (_level == Level::short_basis &&
      cycles_expected > (small ? cycles_for_long_basis_if_small : cycles_for_long_basis)) {
    use_long_basis(budget);
  }
  if (_level == Level::long_basis && !_options.on_trial && (small || cycles_expected > cycles_for_correction))
    use_correction(budget);
}

bool Gmres::uses_single_precision(const Equation& equation) const {
  return _may_use_single_precision && equation.op.has_single_precision() && _level == Level::short_basis &&
         _largest_scaling < largest_single_scaling;
}

bool Gmres::compresses_basis(const Equation& equation) const {
  return uses_single_precision(equation) && _walk.network().nodes.total >= least_nodes_to_compress &&
         !user_tunes_gmres();
}

/// The set-up counts as a cycle, so it is not done if the probe is nearly solved.
void Gmres::use_slow_nodes(std::span<const Stage> stages) {
  const Stage& probe = stages.back();
  CycleBudget& budget = probe.equation.op.budget();
  if (!compresses_basis(probe.equation) || !_walk.rule().follows_links || budget.nearly_spent() ||
      probe.reduction > 1e-3)
    return;
  // A random source nearly misses some slow nodes, which may still show in the density's residual.
  Buffer<double> sizes(_walk.size(), 0.0);
  for (const Stage& stage : stages) {
    const double scale = 1 / std::max(linalg::two_norm(_walk.comm(), stage.residual), 1e-300);
    for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] += scale * std::abs(stage.residual[i]);
  }
  _slow_nodes.emplace(_walk, sizes, _diagonal, _options.trapped);
  _largest_slow_scaling = _walk.comm().max(_slow_nodes->largest_scaling());
  budget.count();
}

/// Moves to the second level. The new scaling costs a cycle.
void Gmres::use_long_basis(CycleBudget& budget) {
  _level = Level::long_basis;
  _slow_nodes.reset();
  _largest_slow_scaling = 0;
  set_diagonal(inverse_escape_probability(_walk));
  budget.count();
  const auto most_nodes = _walk.comm().max(static_cast<std::int64_t>(_walk.size()));
  const std::int64_t length = std::clamp(_options.on_trial ? 0 : long_basis_nodes / most_nodes,
                                         least_long_basis_length, most_long_basis_length);
  _restart = krylov_vectors(_walk, static_cast<int>(length), 2);
}

/// If there is no memory for the correction it goes without, and does not try again.
void Gmres::use_correction(CycleBudget& budget) {
  if (_level == Level::short_basis) use_long_basis(budget);
  _level = Level::correction;
  if (_options.make_correction) _correction = _options.make_correction();
}

/// Sets y to the preconditioner times x, for `width` interleaved vectors. That is the diagonal scaling of x,
/// improved on the slow nodes, plus the smooth correction if there is one.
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
  if (_slow_nodes) _slow_nodes->improve(x, y, width);
  if (!_correction && _largest_scaling < scaling_that_adds_mass) return;

  Buffer<double> column(n);
  for (std::size_t k = 0; k < width; ++k) {
    for (std::size_t i = 0; i < n; ++i) column[i] = _correction ? x[width * i + k] : 0;
    if (_correction) _correction->apply(column, equation.weights);
    for (std::size_t i = 0; i < n; ++i) column[i] += y[width * i + k];
    equation.remove_mass(column);
    for (std::size_t i = 0; i < n; ++i) y[width * i + k] = column[i];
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

/// Runs the `KSP` for one stage. Both vectors are in the layout of `CycleOperator::pack`.
void Gmres::solve(std::span<const Stage> stages, Buffer<double>& residuals, Buffer<double>& corrections) {
  const parallel::Comm& comm = _walk.comm();
  const Equation& equation = stages[0].equation;
  linalg::PetscOwner<KSP, KSPDestroy> solver;
  linalg::check(KSPCreate(comm.handle(), solver.out()));
  linalg::check(KSPSetOptionsPrefix(solver, linalg::options_prefix().c_str()));
  const bool single = uses_single_precision(equation);
  const bool compressed = compresses_basis(equation);
  Mat matrix = equation.op.matrix(stages.size(), single);
  linalg::check(KSPSetOperators(solver, matrix, matrix));
  linalg::register_compressed_gmres();
  linalg::check(KSPSetType(solver, compressed ? linalg::compressed_gmres : KSPGMRES));
  linalg::check(KSPGMRESSetRestart(solver, _restart));
  if (_level != Level::short_basis) reorthogonalise_if_needed(solver);
  linalg::check(KSPSetPCSide(solver, PC_RIGHT));

  linalg::Product preconditioner = [&](std::span<const double> x, std::span<double> y) {
    precondition(equation, x, y, stages.size());
    y.back() = x.back();
  };
  set_shell_preconditioner(solver, preconditioner);
  StageConvergenceTest test{stages, _restart, single ? stage_reduction_in_single : stage_reduction_in_double};
  if (compressed)
    test.most_iterations = stages.back().equation.kind == Equation::Kind::probe && _probe_stages == 1
                               ? first_probe_stage_length
                               : compressed_stage_length;
  set_convergence_test(solver, test);

  // The user's options come last, so that they override the settings above.
  linalg::check(KSPSetFromOptions(solver));
  linalg::check(PetscOptionsGetInt(nullptr, linalg::options_prefix().c_str(), "-ksp_gmres_restart",
                                   &test.most_iterations, nullptr));
  KSPType type = nullptr;
  linalg::check(KSPGetType(solver, &type));
  if (std::ranges::count(_types, type) == 0) _types.emplace_back(type);
  linalg::check(
      KSPSolve(solver, linalg::vector_over(comm, residuals), linalg::vector_over(comm, corrections)));
}

std::vector<Buffer<double>> Gmres::improve(std::span<const Stage> stages) {
  const parallel::Comm& comm = _walk.comm();
  const std::size_t width = stages.size();
  adapt(stages[0], std::max(stages.front().cycles_expected, stages.back().cycles_expected));
  if (stages.back().equation.kind == Equation::Kind::probe && ++_probe_stages == 2) use_slow_nodes(stages);
  // Each residual is scaled to the length 1, so that GMRES gives two of them equal weight.
  std::vector<double> lengths;
  for (const Stage& stage : stages) {
    stage.equation.remove_mass(stage.residual);  // rounding leaves a residual a little mass
    lengths.push_back(std::max(linalg::two_norm(comm, stage.residual), 1e-300));
  }
  Buffer<double> residuals = stages[0].equation.op.pack(
      width, [&](std::size_t k, std::size_t i) { return stages[k].residual[i] / lengths[k]; });
  residuals.back() = extra_entry_residual;
  // Memory peaks during the solve, so the residuals are held only once.
  for (const Stage& stage : stages) release(stage.residual);
  Buffer<double> corrections(residuals.size());
  solve(stages, residuals, corrections);
  for (std::size_t k = 0; k < width; ++k) {
    stages[k].residual.resize(_walk.size());
    for (std::size_t i = 0; i < _walk.size(); ++i)
      stages[k].residual[i] = lengths[k] * residuals[width * i + k];
  }
  release(residuals);
  _polynomial_at_zero = comm.max(std::abs(corrections.back()) / extra_entry_residual);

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
  if (walk.comm().any(wanted * bytes > small_basis_bytes)) {
    wanted = static_cast<int>(
        walk.comm().min(std::clamp<double>(runtime::available_memory(walk.comm()) / 2 / bytes, 4, wanted)));
  }
  return static_cast<int>(std::min<std::int64_t>(wanted, walk.network().nodes.total));
}

}  // namespace temporank::solve
