// A signal handler may neither lock nor allocate. So the handlers only set an atomic flag, or unlink files
// and die, and the list of those files is a fixed table of atomics.
#include "temporank/runtime/signals.hpp"

#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <initializer_list>

namespace temporank::runtime {
namespace {

std::atomic<bool> stop_flag = false;

/// The paths to remove if the process dies. A null pointer marks a free entry.
std::array<std::atomic<const char*>, 1024> partial_paths;

/// Replaces the first entry that equals `old_path`. If there is none, as when the table is full, it does
/// nothing.
void replace_path(const char* old_path, const char* new_path) {
  for (auto& entry : partial_paths) {
    const char* expected = old_path;
    if (entry.compare_exchange_strong(expected, new_path)) return;
  }
}

void remove_partial_outputs() {
  for (auto& entry : partial_paths) {
    if (const char* path = entry.exchange(nullptr)) unlink(path);
  }
}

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

void add_partial_output(const char* path) {
  replace_path(nullptr, path);
}

void forget_partial_output(const char* path) {
  replace_path(path, nullptr);
}

void abort_job(std::string_view message) {
  static_cast<void>(
      std::fprintf(stderr, "temporank: error: %.*s\n", static_cast<int>(message.size()), message.data()));
  remove_partial_outputs();
  // Neither way of ending runs any destructor.
  int ranks = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (ranks > 1) {
    usleep(200'000);  // MPICH's launcher drops the output that it has not yet passed on.
    MPI_Abort(MPI_COMM_WORLD, static_cast<int>(Exit::failure));
  }
  std::_Exit(static_cast<int>(Exit::failure));
}

}  // namespace temporank::runtime
