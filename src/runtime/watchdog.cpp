// The thread wakes ten times a second. Launchers pass a signal to all ranks, so all of them end together.
#include "temporank/runtime/watchdog.hpp"

#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <mutex>

#include "temporank/base/partial_outputs.hpp"
#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::runtime {
namespace {

void watch(const std::stop_token& finished, bool prints, const std::string& stop_message) {
  constexpr std::chrono::milliseconds tick(100);
  // A call that returns within these ticks is followed by an orderly stop. The rank that prints goes first,
  // because the launcher kills the others when one ends.
  const int ticks_of_grace = prints ? 10 : 20;
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any alarm;
  for (int waited = 0; waited < ticks_of_grace; waited += stop_requested() ? 1 : 0) {
    if (alarm.wait_for(lock, finished, tick, [&] { return finished.stop_requested(); })) return;
    repeat_progress();
  }
  if (prints) static_cast<void>(std::fprintf(stderr, "temporank: %s\n", stop_message.c_str()));
  remove_partial_outputs();
  std::_Exit(static_cast<int>(Exit::interrupted));
}

}  // namespace

Watchdog::Watchdog(const parallel::Comm& comm, std::string stop_message)
    : _thread(watch, comm.root(), std::move(stop_message)) {}

}  // namespace temporank::runtime
