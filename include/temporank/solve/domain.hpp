// The nodes that an iterative solver works on, in groups that walkers never leave, and the mass of each
// group.
//
// The groups are components or closed classes, and may span ranks. P has the eigenvalue 1 once for each of
// them, so x = x P has a single solution only when the mass of every group is fixed. The methods here give a
// density those masses, and take all mass out of a correction so that it does not change them. A group with
// the mass 0 is left out of the solve, for example because the direct solver has taken it, and vectors are 0
// on its nodes.
//
// Each operation costs a sweep or two over the nodes of this rank, and a sum within each group.
#pragma once

#include "temporank/linalg/extended.hpp"
#include "temporank/parallel/groups.hpp"

namespace temporank::solve {

/// Groups of nodes with their masses. The methods that take a vector are collective, except for `mask`.
class Domain {
 public:
  /// `mass` has an entry for each group with a node on this rank. Keeps a reference to `groups`.
  Domain(const parallel::Groups& groups, Buffer<double> mass) : _groups(groups), _mass(std::move(mass)) {}

  const parallel::Groups& groups() const { return _groups; }
  double mass(std::size_t group) const { return _mass[group]; }
  /// Whether a node of this rank takes part in the solve.
  bool contains(std::size_t node) const { return _mass[_groups.of(node)] > 0; }

  /// Counts the nodes that take part, on all ranks. Collective.
  std::int64_t count_nodes(const parallel::Comm& comm) const;

  /// Zeroes x on the nodes that are left out.
  void mask(std::span<double> x) const;
  /// Scales x within each group until it sums to the mass of the group. A group whose sum is not positive
  /// becomes uniform.
  void normalise(std::span<double> x) const;
  /// Does the same with error bounds, but a group whose sum is 0 stays so.
  void normalise(std::span<linalg::Extended> x) const;
  /// Adds a constant to x within each group, so that it sums to `factor` times the group's mass. The default
  /// leaves x without mass.
  void shift_to_mass(std::span<double> x, double factor = 0) const;
  /// Subtracts a multiple of `density` from x within each group, so that x sums to 0 there. `density` must be
  /// normalised. If it is stationary, this removes the part of x along the eigenvalue 1 and leaves all other
  /// modes as they are. With `weights`, the sums of both x and `density` are weighted.
  void remove_mass(std::span<double> x, std::span<const double> density,
                   std::span<const double> weights = {}) const;

 private:
  const parallel::Groups& _groups;
  Buffer<double> _mass;
};

}  // namespace temporank::solve
