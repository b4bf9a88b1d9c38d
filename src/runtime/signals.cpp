#include "temporank/runtime/signals.hpp"

#include <atomic>
#include <csignal>
#include <initializer_list>

#include "temporank/base/partial_outputs.hpp"

namespace temporank::runtime {
namespace {

std::atomic<bool> stop_flag = false;

void handle(std::initializer_list<int> signals, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  for (const int signal : signals) sigaction(signal, &action, nullptr);
}

void die(int signal) {
  remove_partial_outputs();
  handle({signal}, SIG_DFL);
  static_cast<void>(std::raise(signal));
}

}  // namespace

void die_cleanly_on_signals() {
  handle({SIGINT, SIGTERM, SIGUSR1}, die);
  handle({SIGPIPE, SIGXFSZ}, SIG_IGN);  // the failed write is reported instead
}

void defer_stop_signals() {
  handle({SIGTERM, SIGUSR1}, [](int /*signal*/) { request_stop(true); });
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
