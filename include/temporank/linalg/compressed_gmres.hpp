// A PETSc `KSP` type for restarted GMRES whose basis is stored in single precision (CB-GMRES; Aliaga, Anzt,
// Grützmacher, Quintana-Ortí and Tomás, 2023).
//
// Inner products are in doubles, so it reduces a residual by about 1e-6 as well as `KSPGMRES` does, but not
// much further. The basis is short, and a restart takes its residual from the Arnoldi relation, and so costs
// no product. The preconditioner is applied on the right, and the initial guess is always 0.
//
// With `KSPGMRES` instead, the job of docs/performance.md takes a third more memory, as its basis of 12
// vectors is five times as large.
#pragma once

#include <petscksp.h>

namespace temporank::linalg {

/// The name of the type, as `KSPSetType` and `-ksp_type` take it.
constexpr const char* compressed_gmres = "cbgmres";

/// Makes the type known to PETSc. It may be called any number of times.
void register_compressed_gmres();

}  // namespace temporank::linalg
