#include "temporank/parallel/memory.hpp"
#include "temporank/solve/methods.hpp"
#include "temporank/solve/preconditioner.hpp"

namespace temporank {
namespace {

class Gmres final : public Method {
 public:
  Gmres(const Walk& walk, const Domain& domain, const Buffer<double>& density)
      : _walk(walk), _domain(domain), _density(density) {}

  void improve(const Stage& stage, std::span<double> next) override {
    _stage = &stage;
    _massless = stage.equation.kind != Equation::Kind::transient;
    adapt();
    const Comm& comm = _walk.comm();
    // Rounding leaves the residual a little mass, which no correction can remove.
    if (_massless) _domain.remove_mass(stage.residual, _density);
    check(KSPSolve(_solver, vector_over(comm, stage.residual), vector_over(comm, next)));
    if (stage.equation.kind == Equation::Kind::probe) _domain.remove_mass(next, _density);
    for (std::size_t i = 0; i < next.size(); ++i) next[i] += stage.x[i];
  }

 private:
  enum class Level { none, quick, patient, laplacian };

  /// The thresholds are what each level costs to set up and run, in cycles of the one before.
  void adapt() {
    const bool small = _walk.network().nodes.total <= FlowLaplacian::factorised_nodes;
    const double expected = _stage->cycles_expected;
    Meter& meter = _stage->equation.meter;
    if (_level == Level::none) {
      _level = Level::quick;
      _scale = inverse_chance_to_move(_walk);
      set_up(12);
    }
    if (meter.left() < 10) return;
    const bool was_patient = _level == Level::patient;
    if (_level == Level::quick && expected > (small ? 20 : slow_cycles)) {
      _level = Level::patient;
      _scale = inverse_chance_to_escape(_walk);
      meter.count();
      const auto most_nodes = _walk.comm().max(static_cast<std::int64_t>(_walk.size()));
      set_up(static_cast<int>(std::clamp<std::int64_t>(4'000'000 / most_nodes, 30, 100)));
    }
    if (_level == Level::patient && (small || (was_patient && expected > 300)) && _massless &&
        !_walk.network().directed) {
      _level = Level::laplacian;
      if (_walk.comm().any(FlowLaplacian::bytes_to_build(_walk) > available_memory(_walk.comm()))) {
        meter.report().note("the walk mixes slowly, and there is no memory for a better preconditioner");
        return;
      }
      const Phase phase(meter.report(), "preconditioner");
      _laplacian.emplace(_walk, _domain, _density);
      meter.count();
    }
  }

  void set_up(int restart) {
    const Comm& comm = _walk.comm();
    _solver.reset();
    _restart = krylov_vectors(_walk, restart);
    const Matrix matrix = shell_matrix(comm, _walk.size(), [this](std::span<double> x) { multiply(x); });
    check(KSPCreate(comm.handle(), _solver.out()));
    check(KSPSetOperators(_solver, matrix, matrix));
    check(KSPSetType(_solver, KSPGMRES));
    check(KSPGMRESSetRestart(_solver, _restart));
    if (_level != Level::quick) check(KSPGMRESSetCGSRefinementType(_solver, KSP_GMRES_CGS_REFINE_IFNEEDED));
    check(KSPSetPCSide(_solver, PC_RIGHT));
    PC shell = nullptr;
    check(KSPGetPC(_solver, &shell));
    check(PCSetType(shell, PCSHELL));
    check(PCShellSetContext(shell, &_precondition));
    check(PCShellSetApply(shell, [](PC pc, Vec in, Vec out) {
      LinearMap* map = nullptr;
      check(PCShellGetContext(pc, &map));
      return apply_map(*map, in, out);
    }));
    const auto test = [](KSP /*solver*/, PetscInt iteration, PetscReal norm, KSPConvergedReason* reason,
                         void* self) {
      *reason =
          static_cast<Gmres*>(self)->enough(iteration, norm) ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
      return PetscErrorCode{};
    };
    check(KSPSetConvergenceTest(_solver, test, this, nullptr));
    check(KSPSetFromOptions(_solver));
    check(PetscOptionsGetInt(nullptr, nullptr, "-ksp_gmres_restart", &_restart, nullptr));
  }

  bool enough(PetscInt iteration, double norm) {
    if (iteration == 0) {
      _first_norm = norm;
      return !(norm > 0);
    }
    const double reduction = norm / _first_norm;
    _stage->tell(reduction);
    // Near the precision, the recurrence parts from the true residual.
    const double wanted = _stage->equation.margin() * _stage->reduction;
    return !(reduction > std::max(wanted, 1e-10)) || iteration >= _restart || _stage->equation.meter.pause();
  }

  void multiply(std::span<double> x) {
    const Buffer<double> before(x.begin(), x.end());
    _stage->equation.carry(x);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = before[i] - x[i];
  }

  void precondition(std::span<double> x) const {
    const Buffer<double> residual(x.begin(), _laplacian ? x.end() : x.begin());
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= _scale[i];
    if (!_laplacian) return;
    _laplacian->add_solution(residual, x);
    _domain.remove_mass(x, _density);
  }

  const Walk& _walk;
  const Domain& _domain;
  const Buffer<double>& _density;
  const Stage* _stage = nullptr;
  bool _massless = true;
  Level _level = Level::none;
  Buffer<double> _scale;
  std::optional<FlowLaplacian> _laplacian;
  LinearMap _precondition = [this](std::span<double> x) { precondition(x); };
  PetscOwner<KSP, KSPDestroy> _solver;
  PetscInt _restart = 0;
  double _first_norm = 0;
};

}  // namespace

std::unique_ptr<Method> gmres_method(const Walk& walk, const Domain& domain, const Buffer<double>& density) {
  return std::make_unique<Gmres>(walk, domain, density);
}

int krylov_vectors(const Walk& walk, int wanted) {
  const double bytes = 8 * static_cast<double>(walk.size() + 1);
  if (walk.comm().any(wanted * bytes > 16e6)) {
    wanted = static_cast<int>(
        walk.comm().min(std::clamp<double>(available_memory(walk.comm()) / 2 / bytes, 4, wanted)));
  }
  return static_cast<int>(std::min<std::int64_t>(wanted, walk.network().nodes.total));
}

}  // namespace temporank
