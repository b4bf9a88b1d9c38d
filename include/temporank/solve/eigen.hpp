// Finds one eigenpair of a linear map, by SLEPc's Krylov-Schur method.
//
// The map is wrapped in a shell matrix, and need not be symmetric. The caller decides when to stop, so that
// it can also stop for a signal or a limit on the cycles. Both `--solver slepc` and `--gap` use this.
#pragma once

#include <slepceps.h>

#include <complex>

#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// A map, and the settings with which SLEPc looks for its eigenpair.
struct EigenProblem {
  linalg::LinearMap map;
  EPSWhich which;      // the end of the spectrum that is wanted
  int basis;           // the number of vectors in the Krylov basis
  std::string prefix;  // the prefix of its PETSc options
  /// Is called at each restart with an approximate eigenvalue and the 2-norm of its residual, for a unit
  /// vector. It may be called for several pairs, the leading one first. Returning true accepts the pair.
  std::function<bool(std::complex<double>, double)> should_stop;
};

/// Returns the wanted eigenvalue. It starts from `vector`, and leaves the real part of the eigenvector there.
/// If SLEPc gives up, the result is empty and `vector` is unchanged. Collective.
std::optional<std::complex<double>> leading_eigenpair(const parallel::Comm& comm, const EigenProblem& problem,
                                                      std::span<double> vector);

}  // namespace temporank::solve
