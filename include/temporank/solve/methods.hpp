// The iterative methods that serve for comparison with GMRES. They take one equation, that of a density.
#pragma once

#include "temporank/solve/refinement.hpp"

namespace temporank::solve {

/// The cyclic power method on the lazy walk (9 P + I) / 10, which has P's stationary density, and no
/// eigenvalue near -1.
std::unique_ptr<Method> power_method();

/// SLEPc's Krylov-Schur method.
std::unique_ptr<Method> slepc_method();

}  // namespace temporank::solve
