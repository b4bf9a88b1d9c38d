// A signal handler reads the list, and may neither lock nor allocate. So the list is a fixed table of
// atomics.
#include "temporank/base/partial_outputs.hpp"

#include <unistd.h>

#include <array>
#include <atomic>

namespace temporank {
inline namespace base {

namespace {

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

}  // namespace

void add_partial_output(const char* path) {
  replace_path(nullptr, path);
}

void forget_partial_output(const char* path) {
  replace_path(path, nullptr);
}

void remove_partial_outputs() {
  for (auto& entry : partial_paths) {
    if (const char* path = entry.exchange(nullptr)) unlink(path);
  }
}

}  // namespace base
}  // namespace temporank
