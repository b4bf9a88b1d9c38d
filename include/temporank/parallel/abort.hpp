// Ending all ranks from one.
#pragma once

#include <string_view>

namespace temporank::parallel {

/// Ends the whole job after a failure that the other ranks cannot learn of. Called before unwinding,
/// because the destructors of PETSc and HDF5 objects are collective and would hang.
[[noreturn]] void abort_job(std::string_view message);

}  // namespace temporank::parallel
