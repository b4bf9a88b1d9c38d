// How one rank ends the whole job, when the ranks cannot agree on an error. Only the command does that;
// nothing that the public library reaches may.
#pragma once

#include <string_view>

namespace temporank::parallel {

/// Prints `message`, removes this process's incomplete output files, and ends the whole job. It is for
/// failures that the other ranks cannot learn of. Call it instead of unwinding, because the destructors of
/// PETSc and HDF5 objects are collective and would hang. Not collective.
[[noreturn]] void abort_job(std::string_view message);

}  // namespace temporank::parallel
