// The program's process, before MPI starts. The library alone does none of this.
#pragma once

#include <string>
#include <vector>

namespace temporank::cli {

/// Whether a launcher, if there is one, calls this process rank 0.
bool is_first_process();

/// Sets what is safe and fast for Open MPI, MPI-IO and the heap, where the user has not.
void prepare_process();

/// Takes PETSc's and SLEPc's options, and their values, out of `arguments`.
std::vector<std::string> take_petsc_options(std::vector<std::string>& arguments);

/// Becomes the plotting script, on the first rank of a job. Returns the exit status otherwise.
int run_plot(std::vector<std::string> arguments);

}  // namespace temporank::cli
