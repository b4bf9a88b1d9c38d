// Finds the second eigenvalue of P, for `--gap`. It says how fast the walk forgets its start.
//
// P has the eigenvalue 1 once for each component. These are deflated: after each cycle, a multiple of v(1) is
// subtracted so that every component sums to 0. The eigenvalue of largest modulus that remains is found by
// the Krylov-Schur method. Each product costs a cycle, and the basis has up to 30 vectors.
#pragma once

#include <complex>

#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// The second eigenvalue of P, and the figures that follow from it.
struct Gap {
  std::complex<double> second_eigenvalue;  // the one of largest modulus in any component
  bool converged = false;

  double gap() const { return std::max(0.0, 1 - std::abs(second_eigenvalue)); }
  /// The number of cycles in which the slowest mode falls by a factor e.
  double mixing_time() const { return 1 / std::abs(std::log1p(-gap())); }
};

/// `v1` is the stationary density. The search ends at the first restart after `max_cycles` cycles, and the
/// result is then marked as not converged. It takes the SLEPc options that start with `-gap_`. Collective.
Gap spectral_gap(const walk::Walk& walk, std::span<const double> v1, std::int64_t max_cycles,
                 runtime::Report& report);

}  // namespace temporank::solve
