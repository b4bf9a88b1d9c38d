// How fast the walk forgets its start.
#pragma once

#include <complex>

#include "temporank/walk/walk.hpp"

namespace temporank::solve {

struct Gap {
  std::complex<double> second_eigenvalue;  // of P, by modulus, within any component
  bool converged = false;

  double gap() const { return std::max(0.0, 1 - std::abs(second_eigenvalue)); }
  /// The cycles in which the slowest mode falls by a factor e.
  double mixing_time() const { return 1 / std::abs(std::log1p(-gap())); }
};

/// Takes PETSc options that start with `-gap_`. Collective.
Gap spectral_gap(const walk::Walk& walk, std::span<const double> v1, std::int64_t max_cycles,
                 runtime::Report& report);

}  // namespace temporank::solve
