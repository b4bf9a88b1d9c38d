// Loops whose bodies are collective, although the ranks have different amounts of work.
#pragma once

#include <algorithm>

#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::runtime {

/// Calls `work(k)` for every k below the largest `count` of any rank, so that `work` may be collective. It
/// must therefore accept a k beyond this rank's own count. A signal to stop takes effect between the calls.
/// Collective.
template <class Work>
void in_lockstep(const parallel::Comm& comm, std::size_t count, Work work) {
  const std::size_t iterations = comm.max(count);
  for (std::size_t k = 0; k < iterations; ++k) {
    stop_if_requested(comm);
    repeat_progress();
    work(k);
  }
}

/// Calls `work(begin, end)` on consecutive slices of [0, count), each of at most `slice` items. Every rank
/// makes the same number of calls, with empty slices once it has run out of items. Collective.
template <class Work>
void in_slices(const parallel::Comm& comm, std::size_t count, std::size_t slice, Work work) {
  in_lockstep(comm, (count + slice - 1) / slice,
              [&](std::size_t k) { work(std::min(count, k * slice), std::min(count, (k + 1) * slice)); });
}

}  // namespace temporank::runtime
