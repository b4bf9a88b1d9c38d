// Loops whose bodies are collective, although the ranks have different amounts of work.
#pragma once

#include <algorithm>

#include "temporank/runtime/report.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::runtime {

/// Calls `work(k)` for k below the largest `count` of any rank, so that `work` may be collective. A signal
/// to stop takes effect between the calls.
template <class Work>
void in_lockstep(const parallel::Comm& comm, std::size_t count, Work work) {
  const std::size_t rounds = comm.max(count);
  for (std::size_t k = 0; k < rounds; ++k) {
    stop_if_requested(comm);
    repeat_progress();
    work(k);
  }
}

/// Calls `work(begin, end)` on consecutive slices of [0, count), equally often on every rank.
template <class Work>
void in_slices(const parallel::Comm& comm, std::size_t count, std::size_t slice, Work work) {
  in_lockstep(comm, (count + slice - 1) / slice,
              [&](std::size_t k) { work(std::min(count, k * slice), std::min(count, (k + 1) * slice)); });
}

}  // namespace temporank::runtime
