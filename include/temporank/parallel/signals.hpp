// What SIGINT, SIGTERM and SIGUSR1 do to the program. The library alone leaves signals as they are.
#pragma once

namespace temporank {

/// From now on they remove unfinished outputs, and end the process.
void die_cleanly_on_signals();

/// From now on SIGTERM and SIGUSR1 only ask for a stop.
void defer_stop_signals();

/// Whether this process has been asked to stop. Tests may set it.
bool stop_requested();
void request_stop(bool stop);

}  // namespace temporank
