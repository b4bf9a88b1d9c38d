// The iterative methods.
#pragma once

#include "temporank/solve/refinement.hpp"

namespace temporank {

/// With more cycles than this to go, a longer basis and a better preconditioner repay their cost.
constexpr double slow_cycles = 50;

/// The cyclic power method on the lazy walk (9 P + I) / 10, which has P's stationary density, and no
/// eigenvalue near -1.
std::unique_ptr<Method> power_method();

/// Krylov-Schur, for a density only.
std::unique_ptr<Method> slepc_method();

/// Restarted GMRES on (I - P) d = residual. It starts short and cheap, and takes a longer basis and the
/// aggregate Laplacian once the walk proves slow. `density` is the current guess of v(1), in `domain`.
std::unique_ptr<Method> gmres_method(const Walk& walk, const Domain& domain, const Buffer<double>& density);

/// At most `wanted` vectors for a Krylov basis; fewer if they would take over half of the free memory.
/// Collective.
int krylov_vectors(const Walk& walk, int wanted);

}  // namespace temporank
