// The methods that treat the walk as an eigenproblem: SLEPc's Krylov-Schur method, and the power method.
//
// `leading_eigenpair` finds one eigenpair of any linear map, which it wraps in a shell matrix, and which need
// not be symmetric. The caller decides when to stop, so that it can also stop for a signal or a limit on the
// cycles. Both `--solver slepc` and `--gap` use it.
//
// `--solver power` and `--solver slepc` serve for comparison with GMRES. Each is a `Method` for `Refinement`,
// and takes one equation, that of a density. Neither has a preconditioner. Their error is measured like that
// of GMRES, which still solves the probe for them.
#pragma once

#include <slepceps.h>

#include <complex>

#include "temporank/solve/krylov/refinement.hpp"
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

/// Returns the power method on the lazy walk (9 P + I) / 10. That walk has P's stationary density, but no
/// eigenvalue near -1, so the method also converges where walkers swap back and forth.
std::unique_ptr<Method> power_method();

/// Returns a method that finds the eigenvector of P for the eigenvalue 1, by SLEPc's Krylov-Schur method. It
/// takes the `-eps_` options.
std::unique_ptr<Method> slepc_method();

}  // namespace temporank::solve
