// The signal handlers. They do only what is safe in a handler: set an atomic flag, or unlink files and die.
#include "temporank/runtime/signals.hpp"

#include <atomic>
#include <csignal>
#include <initializer_list>

#include "temporank/base/partial_outputs.hpp"

namespace temporank::runtime {
namespace {

std::atomic<bool> stop_flag = false;

void set_handler(std::initializer_list<int> signals, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  for (const int signal : signals) sigaction(signal, &action, nullptr);
}

/// Cleans up, and then lets the signal take its default action, so that the parent sees what ended the
/// process.
void die(int signal) {
  remove_partial_outputs();
  set_handler({signal}, SIG_DFL);
  static_cast<void>(std::raise(signal));
}

}  // namespace

void die_cleanly_on_signals() {
  set_handler({SIGINT, SIGTERM, SIGUSR1}, die);
  set_handler({SIGPIPE, SIGXFSZ}, SIG_IGN);
}

void defer_stop_signals() {
  set_handler({SIGTERM, SIGUSR1}, [](int /*signal*/) { request_stop(true); });
}

bool stop_requested() {
  return stop_flag;
}

void request_stop(bool stop) {
  stop_flag = stop;
}

void stop_if_requested(const parallel::Comm& comm) {
  if (!comm.any(stop_requested())) return;
  throw CollectiveError(Exit::interrupted,
                        "stopped by a signal; the same command goes on from its last checkpoint, or starts "
                        "again if it had saved none yet");
}

}  // namespace temporank::runtime
