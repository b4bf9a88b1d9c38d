// What the program does with its process and its arguments, mostly before MPI starts. A caller of the library
// gets none of this, and nothing here communicates.
//
// The parameters of Open MPI that the program needs are set through the environment. A variable there would
// beat a site's own files of parameters, so those are read first, and a parameter that the site or the user
// has set is left alone. Other MPI libraries ignore all of this.
#pragma once

#include <string>
#include <vector>

namespace temporank::cli {

/// Returns the value of the variable, or an empty text if it is not set.
std::string_view environment_variable(const std::string& name);

/// Whether this process runs alone, or is rank 0 according to the environment that its launcher set.
bool is_first_process();

/// OpenBLAS starts a thread for each processor as soon as it is loaded. Those would only compete with the
/// ranks, and under a limit on the address space one of them can keep the process from ending. So the process
/// confines itself to one processor while the libraries are initialised, and gets all back when `main`
/// begins.
void hide_processors();
void restore_processors();

/// Sets the parameters of Open MPI, lets a run without a launcher start inside a Slurm step, and tunes the
/// heap. It must be called before `MPI_Init`.
void prepare_process();

/// Refuses to go on if a launcher has started several copies that MPI has not joined into one job. Each of
/// them would do all the work. `ranks` is the number that MPI reports.
void require_one_job(int ranks);

/// Removes PETSc's and SLEPc's options, and their values, from `arguments`, and returns them. Arguments after
/// `--` stay.
std::vector<std::string> take_petsc_options(std::vector<std::string>& arguments);

/// Replaces the first process of a job with the plotting script. It returns an exit status only on the other
/// processes, which have nothing to do, or if the script cannot be started.
int run_plot(std::vector<std::string> arguments);

/// Chooses the locks of MPI-IO by the file systems that will hold these files. Call it before the first is
/// opened.
void choose_file_locking(const std::vector<std::string>& outputs);

}  // namespace temporank::cli
