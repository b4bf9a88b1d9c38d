// Shows progress and answers signals during a long call into a library, such as the set-up of multigrid.
//
// Such a call cannot be asked to return early. So a second thread, which makes no MPI call, repeats the last
// progress, and ends the process if it is asked to stop. The caller saves its checkpoint beforehand.
#pragma once

#include <string>
#include <thread>

#include "temporank/parallel/comm.hpp"

namespace temporank::runtime {

/// Watches for as long as it exists. Meanwhile its own thread must not use the report. Not collective.
class Watchdog {
 public:
  /// A request to stop that has waited for a second ends the process with `Exit::interrupted`. Rank 0 prints
  /// `stop_message` first.
  Watchdog(const parallel::Comm& comm, std::string stop_message);

 private:
  std::jthread _thread;
};

}  // namespace temporank::runtime
