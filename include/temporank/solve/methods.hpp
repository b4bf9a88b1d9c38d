// The iterative methods that serve for comparison with GMRES: `--solver power` and `--solver slepc`.
//
// Each is a `Method` for `Refinement`, and takes one equation, that of a density. Neither has a
// preconditioner. Their error is measured like that of GMRES, which still solves the probe for them.
#pragma once

#include "temporank/solve/refinement.hpp"

namespace temporank::solve {

/// Returns the power method on the lazy walk (9 P + I) / 10. That walk has P's stationary density, but no
/// eigenvalue near -1, so the method also converges where walkers swap back and forth.
std::unique_ptr<Method> power_method();

/// Returns a method that finds the eigenvector of P for the eigenvalue 1, by SLEPc's Krylov-Schur method. It
/// takes the `-eps_` options.
std::unique_ptr<Method> slepc_method();

}  // namespace temporank::solve
