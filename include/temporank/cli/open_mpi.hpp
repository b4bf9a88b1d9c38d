// Sets those parameters of Open MPI that the program needs, through the environment.
//
// A variable there would beat a site's own files of parameters, so those are read first, and a parameter that
// the site or the user has set is left alone. Other MPI libraries ignore all of this. Nothing here
// communicates.
#pragma once

#include <string>
#include <vector>

namespace temporank::cli {

/// Makes MPI start quickly and safely on one host, and avoids a fault of its file reading. Call it before
/// `MPI_Init`.
void prepare_open_mpi();

/// Chooses the locks of MPI-IO by the file systems that will hold these files. Call it before the first is
/// opened.
void choose_file_locking(const std::vector<std::string>& outputs);

}  // namespace temporank::cli
