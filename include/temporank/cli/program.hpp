// The program.
#pragma once

#include <string>
#include <vector>

#include "temporank/parallel/comm.hpp"

namespace temporank::cli {

/// Runs one command line, without the program's name and PETSc's options, and reports its failure. SLEPc
/// must be running. Collective.
Exit run_command(const parallel::Comm& comm, const std::vector<std::string>& arguments);

/// All of `main`: starts and ends MPI and SLEPc.
int run_program(int argc, char** argv);

}  // namespace temporank::cli
