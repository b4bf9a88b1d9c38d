// The sets of nodes that walkers never leave, and the mass that each holds. Every method is collective.
#pragma once

#include "temporank/parallel/groups.hpp"

namespace temporank::solve {

class Domain {
 public:
  /// `mass` is by group. The nodes of a group without mass are left out: vectors are 0 there.
  Domain(const parallel::Groups& groups, Buffer<double> mass) : _groups(groups), _mass(std::move(mass)) {}

  const parallel::Groups& groups() const { return _groups; }
  double mass(std::size_t group) const { return _mass[group]; }
  /// Not collective.
  bool contains(std::size_t node) const { return _mass[_groups.of(node)] > 0; }

  /// The nodes that are not left out, on all ranks.
  std::int64_t count_nodes(const parallel::Comm& comm) const;

  /// Zeroes the nodes that are left out. Not collective.
  void mask(std::span<double> x) const;
  /// Scales x to each group's mass; a group whose sum is not positive becomes uniform.
  void normalise(std::span<double> x) const;
  /// Shifts x evenly within each group, until it sums to `factor` times the group's mass.
  void shift_to_mass(std::span<double> x, double factor = 0) const;
  /// Subtracts a multiple of `density`, which is normalised, from each group of x, until it sums to 0. With
  /// `weights`, all those sums are weighted.
  void remove_mass(std::span<double> x, std::span<const double> density,
                   std::span<const double> weights = {}) const;

 private:
  const parallel::Groups& _groups;
  Buffer<double> _mass;
};

}  // namespace temporank::solve
