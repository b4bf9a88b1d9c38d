// What SIGINT, SIGTERM and SIGUSR1 do to the program. The library alone leaves signals as they are.
#pragma once

#include "temporank/parallel/comm.hpp"

namespace temporank::runtime {

/// From now on they remove unfinished outputs, and end the process.
void die_cleanly_on_signals();

/// From now on SIGTERM and SIGUSR1 only ask for a stop.
void defer_stop_signals();

/// Whether this process has been asked to stop. Tests may set it.
bool stop_requested();
void request_stop(bool stop);

/// Throws `Exit::interrupted` on all ranks if any has been asked to stop. It saves nothing, so it is for work
/// that a resumed run does again. Collective.
void stop_if_requested(const parallel::Comm& comm);

}  // namespace temporank::runtime
