#include "temporank/solve/preconditioner.hpp"

#include "temporank/parallel/hash.hpp"
#include "temporank/parallel/norms.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank {
namespace {

/// Where most of the walkers on a node came from, and the chance of that for a walker from there.
struct Origin {
  std::int64_t node;
  double chance;

  Origin operator*(double factor) const { return {node, chance * factor}; }
  Origin operator+(const Origin& other) const {
    if (node == other.node) return {node, chance + other.chance};
    return chance >= other.chance ? *this : other;
  }
};

Buffer<double> inverse_complement(const Walk& walk, Buffer<double> chances) {
  const double kept = walk.drift().kept(walk.snapshots());
  for (double& chance : chances) chance = 1 / std::max(1 - kept * chance, 1e-9);
  return chances;
}

Matrix assemble_laplacian(const Walk& walk, const Domain& domain, Buffer<double> density, double least_flow) {
  struct Target {
    std::int64_t number;
    double flow;
  };
  const Nodes& nodes = walk.network().nodes;
  Counts lengths(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i)
    lengths[i] = 1 + (domain.holds(i) ? std::size_t{nodes.contacts[i]} : 0);
  SparseRows rows(lengths);
  // A little loss at every node makes the matrix regular; teleportation is a real one.
  const double loss = walk.drift().lost(walk.snapshots());
  Buffer<double> diagonal(walk.size(), 0.0);
  const Buffer<double> start = density;
  Arcs<Target> arcs(walk.network());
  Pass<double> pass = walk.pass<double>();
  const auto describe = [&](const Entry& entry) {
    return Target{nodes.first + entry.node, density[entry.node] * walk.transitions()[entry.strength].move};
  };
  for (const Step& step : walk.steps().steps) {
    arcs.for_each(step, describe, [&](const Arc& arc, const Target& target) {
      if (!domain.holds(arc.source)) return;
      const double flow =
          std::max(least_flow, arc.weight * (describe({arc.source, arc.strength}).flow + target.flow) / 2);
      rows.add(arc.source, target.number, -flow);
      diagonal[arc.source] += flow;
    });
    pass.forward(step, density.data());
  }
  for (std::size_t i = 0; i < walk.size(); ++i) {
    rows.add(i, nodes.first + static_cast<std::int64_t>(i),
             diagonal[i] > 0 ? diagonal[i] * (1 + 1e-10) + loss * start[i] : 1);
  }
  return std::move(rows).assemble(walk.comm());
}

bool user_has_set(const std::string& option) {
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, ("-laplacian_" + option).c_str(), &given));
  return given == PETSC_TRUE;
}

/// Sets an option of the Laplacian's solver, unless the user has.
void prefer(const std::string& option, const char* value) {
  if (!user_has_set(option)) check(PetscOptionsSetValue(nullptr, ("-laplacian_" + option).c_str(), value));
}

/// A W-cycle makes up for plain aggregation, and halves the iterations. But it visits each level twice as
/// often as the one above, so it goes down only as far as the levels shrink fast enough for that to be cheap.
void prefer_w_cycle(const Comm& comm, PC method) {
  // The calls and messages of one visit take as long as this many entries on each rank.
  constexpr double entries_per_visit = 4000;
  PetscBool multigrid = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(method), PCGAMG, &multigrid));
  if (multigrid == PETSC_FALSE || user_has_set("pc_mg_cycle_type")) return;
  PetscInt levels = 0;
  check(PCMGGetLevels(method, &levels));
  std::vector<double> work;  // of a V-cycle from each level; level 0 is the coarsest
  for (PetscInt level = 0; level < levels; ++level) {
    KSP smoother = nullptr;
    Mat matrix = nullptr;
    MatInfo info{};
    check(PCMGGetSmoother(method, level, &smoother));
    check(KSPGetOperators(smoother, &matrix, nullptr));
    check(MatGetInfo(matrix, MAT_GLOBAL_SUM, &info));
    work.push_back((work.empty() ? 0 : work.back()) + info.nz_used + entries_per_visit * comm.size());
  }
  double visits = 1;
  double added_work = 0;
  for (PetscInt level = levels - 1; level > 1; --level, visits *= 2) {
    added_work += visits * work[static_cast<std::size_t>(level - 1)];
    if (added_work > work.back()) break;
    check(PCMGSetCycleTypeOnLevel(method, level, PC_MG_CYCLE_W));
  }
}

}  // namespace

Buffer<double> inverse_chance_to_move(const Walk& walk) {
  Buffer<double> stays = aggregate_strength(walk.network(), walk.steps());
  for (double& value : stays) value = std::pow(walk.q(), value);
  return inverse_complement(walk, std::move(stays));
}

Buffer<double> inverse_chance_to_escape(const Walk& walk) {
  const std::int64_t first = walk.network().nodes.first;
  Buffer<Origin> origins(walk.size());
  for (std::size_t i = 0; i < origins.size(); ++i) origins[i] = {first + static_cast<std::int64_t>(i), 1.0};
  Pass<Origin> pass = walk.pass<Origin>();
  for (const Step& step : walk.steps().steps) pass.forward(step, origins.data());
  Buffer<double> returns(walk.size());
  for (std::size_t i = 0; i < origins.size(); ++i) {
    returns[i] = origins[i].node == first + static_cast<std::int64_t>(i) ? origins[i].chance : 0;
  }
  return inverse_complement(walk, std::move(returns));
}

double FlowLaplacian::bytes_to_build(const Walk& walk) {
  const auto& contacts = walk.network().nodes.contacts;
  return 40 * std::accumulate(contacts.begin(), contacts.end(), 0.0) + 400 * static_cast<double>(walk.size());
}

FlowLaplacian::FlowLaplacian(const Walk& walk, const Domain& domain, std::span<const double> density,
                             bool traps_eliminated, const std::function<void(double)>& progress)
    : _density(density.size()), _comm(walk.comm()) {
  const auto total = static_cast<double>(walk.network().nodes.total);
  constexpr double floor = 0.1;  // of the mean: an early guess is rough where the density is low
  for (std::size_t i = 0; i < density.size(); ++i) _density[i] = std::max(density[i] * total, floor);

  progress(0);
  // Walkers cross the weak links of an eliminated trap at once, so those are no bottlenecks any more.
  const Matrix matrix =
      assemble_laplacian(walk, domain, _density, traps_eliminated ? 0.1 * (1 - walk.q()) : 0);
  progress(0.5);
  check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  check(KSPCreate(walk.comm().handle(), _solver.out()));
  check(KSPSetOptionsPrefix(_solver, "laplacian_"));
  check(KSPSetOperators(_solver, matrix, matrix));
  check(KSPSetType(_solver, KSPPREONLY));
  PC method = nullptr;
  check(KSPGetPC(_solver, &method));
  if (walk.network().nodes.total <= factorised_nodes) {
    check(PCSetType(method, PCREDUNDANT));
    prefer("redundant_pc_factor_mat_ordering_type", "qmd");
  } else {
    // Smoothed aggregation fills the coarse matrices of a small-world network, and its set-up may never end.
    check(PCSetType(method, PCGAMG));
    check(PCGAMGSetNSmooths(method, 0));
    // The last levels shrink slowly, and a W-cycle visits them most often, so a factorisation replaces them.
    check(PCGAMGSetCoarseEqLim(method, 1000));
    prefer("mg_levels_ksp_max_it", "1");
  }
  check(KSPSetFromOptions(_solver));
  check(KSPSetUp(_solver));
  prefer_w_cycle(walk.comm(), method);
  progress(0.9);

  // A few steps of the power method measure the norm.
  Buffer<double> x(density.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = unit_interval(hash_text(walk.network().nodes.labels[i], 5));
  for (int step = 0; step < 4; ++step) {
    domain.level(x);
    const double length = std::max(one_norm(_comm, x), 1e-300);
    solve(x);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= _density[i] / length;
    domain.remove_mass(x, density);
    _norm = one_norm(_comm, x);
  }
}

void FlowLaplacian::solve(std::span<double> x) const {
  Buffer<double> residual(x.begin(), x.end());
  check(KSPSolve(_solver, vector_over(_comm, residual), vector_over(_comm, x)));
}

}  // namespace temporank
