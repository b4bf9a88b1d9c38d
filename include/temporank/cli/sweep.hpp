// Tells how stable the best nodes are over the runs of a sweep, which are the pairs of a window and a q.
#pragma once

#include "temporank/parallel/best.hpp"
#include "temporank/runtime/report.hpp"

namespace temporank::cli {

struct SweepRun {
  std::string name;                    // such as "window 1h, q = 0.5"
  std::vector<parallel::Ranked> best;  // its top k
};

/// Prints how many of its best nodes each run shares with the first and with the one before, and the nodes
/// that all have. It prints nothing for a single run.
void report_sweep(const std::vector<SweepRun>& runs, runtime::Report& report);

}  // namespace temporank::cli
