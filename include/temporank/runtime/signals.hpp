// How a run ends before its work is done: on SIGINT, SIGTERM or SIGUSR1, or by an error that the ranks cannot
// agree on. Whichever it is, no incomplete output file is left behind.
//
// Only the command-line program installs signal handlers; the library leaves the signals of its caller as
// they are. A signal may merely ask for a stop. Long loops then answer it between their steps
// (`in_lockstep`), and a `Watchdog` answers it during a long call into a library.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "temporank/parallel/comm.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::runtime {

/// Makes all three signals remove the incomplete output files, and then end the process. SIGPIPE and SIGXFSZ
/// are ignored, so that the write that would cause them fails and can be reported.
void die_cleanly_on_signals();

/// Makes SIGTERM and SIGUSR1 only ask for a stop, so that the program can stop at a point of its choice, and
/// save a checkpoint first.
void defer_stop_signals();

/// Whether this process has been asked to stop. Other ranks may not have been.
bool stop_requested();
/// Sets or clears the request. The signal handler calls it, and so may tests.
void request_stop(bool stop);

/// Throws `Exit::interrupted` on all ranks if any has been asked to stop. It saves nothing, so it is for work
/// that a resumed run does again. Collective.
void stop_if_requested(const parallel::Comm& comm);

/// Adds a file to those that this process must remove if it dies. The list keeps the pointer, so `path` must
/// live until it is forgotten.
void add_partial_output(const char* path);
/// Takes a pointer that was given to `add_partial_output` off the list.
void forget_partial_output(const char* path);

/// Prints `message`, removes this process's incomplete output files, and ends the whole job. It is for
/// failures that the other ranks cannot learn of. Call it instead of unwinding, because the destructors of
/// PETSc and HDF5 objects are collective and would hang. Only the command may reach it, never the public
/// library. Not collective.
[[noreturn]] void abort_job(std::string_view message);

/// Calls `work(k)` for every k below the largest `count` of any rank, so that `work` may be collective. It
/// must therefore accept a k beyond this rank's own count. A signal to stop takes effect between the calls.
/// Collective.
template <class Work>
void in_lockstep(const parallel::Comm& comm, std::size_t count, Work work) {
  const std::size_t iterations = comm.max(count);
  for (std::size_t k = 0; k < iterations; ++k) {
    stop_if_requested(comm);
    repeat_progress();
    work(k);
  }
}

/// Calls `work(begin, end)` on consecutive slices of [0, count), each of at most `slice` items. Every rank
/// makes the same number of calls, with empty slices once it has run out of items. Collective.
template <class Work>
void in_slices(const parallel::Comm& comm, std::size_t count, std::size_t slice, Work work) {
  in_lockstep(comm, (count + slice - 1) / slice,
              [&](std::size_t k) { work(std::min(count, k * slice), std::min(count, (k + 1) * slice)); });
}

}  // namespace temporank::runtime
