// The files that this process must remove if it dies, because they are incomplete.
#pragma once

namespace temporank {
inline namespace base {

/// Adds a file to the list. The list keeps the pointer, so `path` must live until it is forgotten.
void add_partial_output(const char* path);
/// Takes a pointer that was given to `add_partial_output` off the list.
void forget_partial_output(const char* path);
/// Removes every file on the list. It is safe to call in a signal handler.
void remove_partial_outputs();

}  // namespace base
}  // namespace temporank
