// The in-strength approximation of TempoRank: the mean over t of s_tp(t) / N, which is the density after one
// cycle that starts uniform at t.
#pragma once

#include "temporank/solve/checkpoint.hpp"

namespace temporank::analysis {

struct InStrengthOptions {
  std::int64_t samples = 0;  // of t; 0, or as many as there are busy snapshots, gives the exact mean
  std::uint64_t seed = 1;
};

struct InStrength {
  Buffer<double> mean;
  Buffer<double> standard_error;  // of a sample
  std::int64_t samples = 0;       // 0 if exact
};

/// One pass for eight start times, or for each with teleportation. Says early how long it will take.
/// Collective.
InStrength mean_in_strength(const walk::Walk& walk, const InStrengthOptions& options,
                            solve::Checkpoint& checkpoint, runtime::Report& report);

}  // namespace temporank::analysis
