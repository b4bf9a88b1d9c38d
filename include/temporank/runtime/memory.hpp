// How much memory a rank may use, and a refusal before it runs out.
#pragma once

#include <string_view>

#include "temporank/parallel/comm.hpp"

namespace temporank::runtime {

/// This rank's share of what the host, its control group and its resource limits leave. Collective.
double available_memory(const parallel::Comm& comm);

/// Throws on all ranks if `bytes` more will not fit on one of them. `TEMPORANK_NO_MEMORY_CHECK` in the
/// environment turns it off. Collective.
void require_memory(const parallel::Comm& comm, double bytes, std::string_view purpose);

/// The largest resident size of this process so far.
double peak_memory();

/// Hands the heap's free pages back to the system.
void return_free_memory();

}  // namespace temporank::runtime
