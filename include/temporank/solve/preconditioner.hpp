// Approximate inverses of I - P. Building and applying them is collective.
#pragma once

#include <petscksp.h>

#include "temporank/solve/domain.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// 1 / (1 - P_ii), as far as P_ii is the chance never to move. It serves nodes with few contacts, and q
/// near 1.
Buffer<double> inverse_move_probability(const walk::Walk& walk);

/// The same, with the likeliest ways to leave and come back, such as two heavy snapshots of one link. It
/// serves small q, and costs a pass.
Buffer<double> inverse_escape_probability(const walk::Walk& walk);

/// A slow change of density is v(t) times a field that is smooth on the aggregate network, and it diffuses
/// along the links in proportion to the walkers that cross them in a cycle. This solves with the Laplacian of
/// those flows: by a factorisation when small, or else one multigrid cycle. Undirected networks only.
class FlowLaplacian {
 public:
  static constexpr std::int64_t factorised_nodes = 5000;
  static double bytes_to_build(const walk::Walk& walk);

  /// `density` is a guess of v(1). Costs a pass, and a set-up that is linear in the links. `progress` is
  /// called on all ranks between the parts of that. Takes PETSc options that start with `-laplacian_`.
  FlowLaplacian(const walk::Walk& walk, const Domain& domain, std::span<const double> density,
                bool traps_eliminated, const std::function<void(double)>& progress);

  /// Replaces a residual by the smooth field. The slow part of the correction is that times `density`.
  void solve(std::span<double> x) const;
  /// N times the guess of v(1), but at least 0.1. Not collective.
  double density(std::size_t node) const { return _density[node]; }
  /// About the largest factor between a residual and its correction. Not collective.
  double norm() const { return _norm; }

 private:
  Buffer<double> _density;
  linalg::PetscOwner<KSP, KSPDestroy> _solver;
  parallel::Comm _comm;
  double _norm = 0;
};

}  // namespace temporank::solve
