#include "temporank/base/partial_outputs.hpp"

#include <unistd.h>

#include <array>
#include <atomic>

namespace temporank::inline base {

namespace {

/// Paths to remove if the job dies. A signal handler reads it, so it is a fixed table of atomics.
std::array<std::atomic<const char*>, 1024> unfinished;

void replace_unfinished(const char* old_path, const char* new_path) {
  for (auto& slot : unfinished) {
    const char* expected = old_path;
    if (slot.compare_exchange_strong(expected, new_path)) return;
  }
}

}  // namespace

void add_partial_output(const char* path) {
  replace_unfinished(nullptr, path);
}

void forget_partial_output(const char* path) {
  replace_unfinished(path, nullptr);
}

void remove_partial_outputs() {
  for (auto& slot : unfinished) {
    if (const char* path = slot.exchange(nullptr)) unlink(path);
  }
}

}  // namespace temporank::inline base
