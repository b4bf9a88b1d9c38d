// Finds how much memory a rank may use, so that the program can refuse a task with a clear message before the
// system kills it.
#pragma once

#include <string_view>

#include "temporank/parallel/comm.hpp"

namespace temporank::runtime {

/// The bytes that this rank may still allocate. The memory that is left on the host and in the control group
/// is divided evenly among the host's ranks, and the process's own resource limits may lower that share.
/// Collective.
double available_memory(const parallel::Comm& comm);

/// Whether every rank has room for its `bytes` more. Setting `TEMPORANK_NO_MEMORY_CHECK` in the environment
/// makes any finite amount fit. Collective.
bool has_room(const parallel::Comm& comm, double bytes);

/// Throws on all ranks unless `has_room`. `purpose` names the work in the message. Collective.
void require_memory(const parallel::Comm& comm, double bytes, std::string_view purpose);

/// The largest resident size of this process so far, in bytes.
double peak_memory();

/// Hands the heap's free pages back to the system.
void return_free_memory();

}  // namespace temporank::runtime
