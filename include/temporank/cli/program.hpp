// The entry points of the program `temporank`: all of `main`, and the part of it that tests call with MPI
// already running.
#pragma once

#include <string>
#include <vector>

#include "temporank/parallel/comm.hpp"

namespace temporank::cli {

/// Executes one command line, and returns its exit status. A failure is printed once, by the root.
/// `arguments` holds neither the program's name nor PETSc's options. SLEPc must have been initialised.
/// Collective.
Exit run_command(const parallel::Comm& comm, const std::vector<std::string>& arguments);

/// Does all that `main` does. It starts and ends MPI and SLEPc, except for `plot`, the help and the version,
/// which need neither.
int run_program(int argc, char** argv);

}  // namespace temporank::cli
