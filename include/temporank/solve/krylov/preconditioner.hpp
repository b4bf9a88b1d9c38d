// Approximate inverses of I - P, from which `Gmres` makes its preconditioner. A walk can be slow in three
// ways.
//
// 1. Single nodes may keep their walkers for many cycles. Jacobi scaling by 1 / (1 - P_ii) cures that. P is
// not
//    formed, so two functions here approximate its diagonal.
// 2. Walkers may need many cycles to diffuse across the network, as on a ring or between communities.
//    `FlowLaplacian` cures that by solving a diffusion equation on the aggregate network.
// 3. Even a walk that mixes fast has slow spots: a phone with one partner, say, who has few other contacts.
//    There are thousands of them, each with an eigenvalue of its own, and together they cost a quarter of the
//    iterations. `SlowNodes` solves for the walkers that stay among them.
#pragma once

#include <petscksp.h>

#include "temporank/linalg/pack.hpp"
#include "temporank/solve/domain.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// Returns 1 / (1 - P_ii) for each node, with P_ii taken as the probability never to move in a cycle. That is
/// close for nodes with few contacts, and for q near 1. Collective.
Buffer<double> inverse_move_probability(const walk::Walk& walk);

/// Returns the same, but P_ii follows the likeliest ways to leave the node and come back, such as two heavy
/// snapshots of one link. Those matter for small q. It costs a pass. Collective.
Buffer<double> inverse_escape_probability(const walk::Walk& walk);

/// The preconditioner for slow diffusion, on undirected networks only.
///
/// A slow change of density is v(t) times a field that is smooth on the aggregate network. The field diffuses
/// along each link in proportion to the walkers that cross the link in a cycle. This class assembles the
/// graph Laplacian with those flows as its weights, and solves with it: by a factorisation if the network is
/// small, and otherwise by one cycle of algebraic multigrid (PETSc's GAMG).
class FlowLaplacian {
 public:
  /// The Laplacian is factorised if the network has at most this many nodes.
  static constexpr std::int64_t factorised_nodes = 5000;
  /// An estimate of the memory that this rank needs for the matrix and its solver.
  static double bytes_to_build(const walk::Walk& walk);

  /// `density` is a guess of v(1). It costs a pass, and a set-up that is linear in the links. It takes the
  /// PETSc options that start with `-laplacian_`. Collective.
  FlowLaplacian(const walk::Walk& walk, const Domain& domain, std::span<const double> density,
                bool traps_eliminated);

  /// Replaces a residual by the smooth field. The slow part of the correction is that field times `density`.
  /// Collective.
  void solve(std::span<double> x) const;
  /// The guess of v(1) at a node, scaled by N so that its mean is 1, and raised to at least 0.1.
  double density(std::size_t node) const { return _density[node]; }
  /// An estimate of the largest factor between a residual and its correction, in the 1-norm.
  double norm() const { return _norm; }

 private:
  void set_up_solver(const walk::Walk& walk, Mat matrix);
  void estimate_norm(const walk::Walk& walk, const Domain& domain, std::span<const double> density);

  Buffer<double> _density;
  linalg::PetscOwner<KSP, KSPDestroy> _solver;
  parallel::Comm _comm;
  double _norm = 0;
};

/// The preconditioner for the few nodes on which GMRES converges most slowly.
///
/// After a few iterations the probe's residual is largest on just those nodes. So each rank takes some 3% of
/// its nodes, the set S, and copies out of the steps what a cycle does among them. That gives a small matrix
/// Q, in which the walkers that leave S are lost. A few Jacobi sweeps with I - Q then improve the diagonal
/// scaling on S, at a few percent of the cost of a cycle, and without messages.
///
/// Q is stored as a list of products to be done in order. A node of S gets a new variable whenever walkers
/// from S arrive at it, and its probabilities to stay between those times are multiplied together in advance.
class SlowNodes {
 public:
  /// Chooses the nodes on which `residual` has the largest magnitude, except for `excluded` ones. `diagonal`
  /// is the scaling of all nodes, which must be at most 1 / (1 - P_ii). It costs about a pass. Collective.
  SlowNodes(const walk::Walk& walk, std::span<const double> residual, std::span<const double> diagonal,
            std::span<const std::uint32_t> excluded);

  /// Improves y, which must be the diagonal scaling of x, toward the solution of y (I - Q) = x on the chosen
  /// nodes. Both hold `width` interleaved vectors. It is a fixed linear map, and not collective.
  void improve(std::span<const double> x, std::span<double> y, std::size_t width) const;
  /// The largest entry that the improved scaling makes of a vector of ones on this rank.
  double largest_scaling() const;

 private:
  using Values = linalg::Pack<double, 2>;
  /// Adds `factor` times the variable `from` to the variable `to`.
  struct Product {
    std::uint32_t from;
    std::uint32_t to;
    double factor;
  };

  void list_products(const walk::Walk& walk);
  Buffer<Values> solve(const Buffer<Values>& sources) const;

  /// S, in ascending order. Their values at the start of the cycle are the first variables.
  Buffer<std::uint32_t> _nodes;
  Buffer<double> _diagonal;
  Buffer<Product> _products;
  std::uint32_t _variables = 0;  // the last of them are the nodes' values at the end of the cycle
};

}  // namespace temporank::solve
