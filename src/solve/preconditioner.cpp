#include "temporank/solve/preconditioner.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/linalg/sparse_rows.hpp"
#include "temporank/solve/solve.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::solve {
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

Buffer<double> inverse_complement(const walk::Walk& walk, Buffer<double> chances) {
  const double kept = walk.teleportation().no_jump_probability(walk.snapshots());
  for (double& chance : chances) chance = 1 / std::max(1 - kept * chance, 1e-9);
  return chances;
}

linalg::Matrix assemble_laplacian(const walk::Walk& walk, const Domain& domain, Buffer<double> density,
                                  double least_flow) {
  struct Target {
    std::int64_t number;
    double flow;
  };
  const network::Nodes& nodes = walk.network().nodes;
  parallel::Counts lengths(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i)
    lengths[i] = 1 + (domain.contains(i) ? std::size_t{nodes.contacts[i]} : 0);
  linalg::SparseRows rows(lengths);
  // A little loss at every node makes the matrix regular; teleportation is a real one.
  const double loss = walk.teleportation().jump_probability(walk.snapshots());
  Buffer<double> diagonal(walk.size(), 0.0);
  const Buffer<double> start = density;
  walk::Arcs<Target> arcs(walk.network());
  walk::Pass<double> pass = walk.pass<double>();
  const auto describe = [&](const walk::ActiveNode& entry) {
    return Target{nodes.first + entry.node, density[entry.node] * walk.transitions()[entry.strength].move};
  };
  for (const walk::Step& step : walk.steps().steps) {
    arcs.for_each(step, describe, [&](const walk::Arc& arc, const Target& target) {
      if (!domain.contains(arc.source)) return;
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
  linalg::check(PetscOptionsHasName(nullptr, nullptr, ("-laplacian_" + option).c_str(), &given));
  return given == PETSC_TRUE;
}

/// Sets an option of the Laplacian's solver, unless the user has.
void prefer(const std::string& option, const char* value) {
  if (!user_has_set(option))
    linalg::check(PetscOptionsSetValue(nullptr, ("-laplacian_" + option).c_str(), value));
}

/// A W-cycle makes up for plain aggregation, and halves the iterations. But it visits each level twice as
/// often as the one above, so it goes down only as far as the levels shrink fast enough for that to be cheap.
void prefer_w_cycle(const parallel::Comm& comm, PC method) {
  // The calls and messages of one visit take as long as this many entries on each rank.
  constexpr double entries_per_visit = 4000;
  PetscBool multigrid = PETSC_FALSE;
  linalg::check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(method), PCGAMG, &multigrid));
  if (multigrid == PETSC_FALSE || user_has_set("pc_mg_cycle_type")) return;
  PetscInt levels = 0;
  linalg::check(PCMGGetLevels(method, &levels));
  std::vector<double> work;  // of a V-cycle from each level; level 0 is the coarsest
  for (PetscInt level = 0; level < levels; ++level) {
    KSP smoother = nullptr;
    Mat matrix = nullptr;
    MatInfo info{};
    linalg::check(PCMGGetSmoother(method, level, &smoother));
    linalg::check(KSPGetOperators(smoother, &matrix, nullptr));
    linalg::check(MatGetInfo(matrix, MAT_GLOBAL_SUM, &info));
    work.push_back((work.empty() ? 0 : work.back()) + info.nz_used + entries_per_visit * comm.size());
  }
  double visits = 1;
  double added_work = 0;
  for (PetscInt level = levels - 1; level > 1; --level, visits *= 2) {
    added_work += visits * work[static_cast<std::size_t>(level - 1)];
    if (added_work > work.back()) break;
    linalg::check(PCMGSetCycleTypeOnLevel(method, level, PC_MG_CYCLE_W));
  }
}

}  // namespace

Buffer<double> inverse_move_probability(const walk::Walk& walk) {
  Buffer<double> stays = walk::aggregate_strength(walk.network(), walk.steps());
  for (double& value : stays) value = std::pow(walk.q(), value);
  return inverse_complement(walk, std::move(stays));
}

Buffer<double> inverse_escape_probability(const walk::Walk& walk) {
  const std::int64_t first = walk.network().nodes.first;
  Buffer<Origin> origins(walk.size());
  for (std::size_t i = 0; i < origins.size(); ++i) origins[i] = {first + static_cast<std::int64_t>(i), 1.0};
  walk::Pass<Origin> pass = walk.pass<Origin>();
  for (const walk::Step& step : walk.steps().steps) pass.forward(step, origins.data());
  Buffer<double> returns(walk.size());
  for (std::size_t i = 0; i < origins.size(); ++i) {
    returns[i] = origins[i].node == first + static_cast<std::int64_t>(i) ? origins[i].chance : 0;
  }
  return inverse_complement(walk, std::move(returns));
}

double FlowLaplacian::bytes_to_build(const walk::Walk& walk) {
  const auto& contacts = walk.network().nodes.contacts;
  return 40 * std::accumulate(contacts.begin(), contacts.end(), 0.0) + 400 * static_cast<double>(walk.size());
}

FlowLaplacian::FlowLaplacian(const walk::Walk& walk, const Domain& domain, std::span<const double> density,
                             bool traps_eliminated, const std::function<void(double)>& progress)
    : _density(density.size()), _comm(walk.comm()) {
  const auto total = static_cast<double>(walk.network().nodes.total);
  constexpr double floor = 0.1;  // of the mean: an early guess is rough where the density is low
  for (std::size_t i = 0; i < density.size(); ++i) _density[i] = std::max(density[i] * total, floor);

  progress(0);
  // Walkers cross the weak links of an eliminated trap at once, so those are no bottlenecks any more.
  const linalg::Matrix matrix =
      assemble_laplacian(walk, domain, _density, traps_eliminated ? 0.1 * (1 - walk.q()) : 0);
  progress(0.5);
  linalg::check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  linalg::check(KSPCreate(walk.comm().handle(), _solver.out()));
  linalg::check(KSPSetOptionsPrefix(_solver, "laplacian_"));
  linalg::check(KSPSetOperators(_solver, matrix, matrix));
  linalg::check(KSPSetType(_solver, KSPPREONLY));
  PC method = nullptr;
  linalg::check(KSPGetPC(_solver, &method));
  if (walk.network().nodes.total <= factorised_nodes) {
    linalg::check(PCSetType(method, PCREDUNDANT));
    prefer("redundant_pc_factor_mat_ordering_type", "qmd");
  } else {
    // Smoothed aggregation fills the coarse matrices of a small-world network, and its set-up may never end.
    linalg::check(PCSetType(method, PCGAMG));
    linalg::check(PCGAMGSetNSmooths(method, 0));
    // The last levels shrink slowly, and a W-cycle visits them most often, so a factorisation replaces them.
    linalg::check(PCGAMGSetCoarseEqLim(method, 1000));
    prefer("mg_levels_ksp_max_it", "1");
  }
  linalg::check(KSPSetFromOptions(_solver));
  linalg::check(KSPSetUp(_solver));
  prefer_w_cycle(walk.comm(), method);
  progress(0.9);

  // A few steps of the power method measure the norm.
  Buffer<double> x(density.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = unit_interval(hash_text(walk.network().nodes.labels[i], 5));
  for (int step = 0; step < 4; ++step) {
    domain.shift_to_mass(x);
    const double length = std::max(linalg::one_norm(_comm, x), 1e-300);
    solve(x);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= _density[i] / length;
    domain.remove_mass(x, density);
    _norm = linalg::one_norm(_comm, x);
  }
}

void FlowLaplacian::solve(std::span<double> x) const {
  Buffer<double> residual(x.begin(), x.end());
  linalg::check(KSPSolve(_solver, linalg::vector_over(_comm, residual), linalg::vector_over(_comm, x)));
}

}  // namespace temporank::solve
