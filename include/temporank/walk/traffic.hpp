// Counts the communication of one cycle, and how well the partition balances the ranks. The figures follow
// from the steps alone, so they do not depend on the machine.
#pragma once

#include "temporank/parallel/comm.hpp"
#include "temporank/walk/step_list.hpp"

namespace temporank::walk {

/// What one cycle of one vector of doubles costs. Each count is the largest of any rank.
struct Traffic {
  std::int64_t rounds = 0;    // steps in which a rank sends or receives
  std::int64_t messages = 0;  // messages that a rank sends
  std::int64_t bytes = 0;     // bytes that a rank sends
  double cut = 0;             // the share of the contacts that are between two ranks
  double imbalance = 1;       // the most ends of contacts on a rank, over the mean
};

/// The ends of contacts at this rank's nodes.
struct EndCounts {
  std::int64_t all = 0;
  std::int64_t cut = 0;  // those whose other end is on another rank
};

/// Collective.
Traffic measure_traffic(const parallel::Comm& comm, const StepList& steps, const EndCounts& ends);

}  // namespace temporank::walk
