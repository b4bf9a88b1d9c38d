// Approximate inverses of I - P, from which `Gmres` makes its preconditioner. They are for walks that are
// slow only in small spots; aggregation/ is for those that are slow all over.
//
// Single nodes may keep their walkers for many cycles. Jacobi scaling by 1 / (1 - P_ii) cures that. P is not
// formed, so two functions here approximate its diagonal.
//
// Even a walk that mixes fast has slow spots: a phone with one partner, say, who has few other contacts.
// There are thousands of them, each with an eigenvalue of its own, and together they cost a quarter of the
// iterations. `SlowNodes` solves for the walkers that stay among them.
#pragma once

#include <petscksp.h>

#include "temporank/linalg/pack.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// Returns 1 / (1 - P_ii) for each node, with P_ii taken as the probability never to move in a cycle. That is
/// close for nodes with few contacts, and for q near 1. Collective.
Buffer<double> inverse_move_probability(const walk::Walk& walk);

/// Returns the same, but P_ii follows the likeliest ways to leave the node and come back, such as two heavy
/// snapshots of one link. Those matter for small q. It costs a pass. Collective.
Buffer<double> inverse_escape_probability(const walk::Walk& walk);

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
