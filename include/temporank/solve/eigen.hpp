// One eigenpair of a linear map, by SLEPc's Krylov-Schur method.
#pragma once

#include <slepceps.h>

#include <complex>

#include "temporank/walk/walk.hpp"

namespace temporank::solve {

struct EigenProblem {
  linalg::LinearMap map;
  EPSWhich which;
  int basis;           // vectors
  std::string prefix;  // of its PETSc options
  /// Whether to stop at an eigenvalue with a residual, the 2-norm for a unit vector. Asked at each restart.
  std::function<bool(std::complex<double>, double)> enough;
};

/// Starts from `vector`, and leaves the real part of the eigenvector there. Empty if SLEPc gave up, which
/// leaves `vector` as it was. Collective.
std::optional<std::complex<double>> leading_eigenpair(const parallel::Comm& comm, const EigenProblem& problem,
                                                      std::span<double> vector);

}  // namespace temporank::solve
