// What SIGINT, SIGTERM and SIGUSR1 do to the program. Only the command-line program installs these handlers;
// the library leaves the signals of its caller as they are.
#pragma once

#include "temporank/parallel/comm.hpp"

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

}  // namespace temporank::runtime
