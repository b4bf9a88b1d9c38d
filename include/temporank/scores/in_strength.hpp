// The in-strength approximation of TempoRank, from Rocha and Masuda: the mean over t of s_tp(t) / N. Here
// s_tp(t) is the in-strength in the effective network, so s_tp(t) / N is the density after one cycle that
// starts with the uniform density at snapshot t.
//
// Each start time needs its own cycle, but an empty snapshot leaves the uniform density as it is, so the
// exact mean needs only one cycle for each busy snapshot (one that has a contact). Without teleportation
// eight cycles share a pass; with it each takes a pass. Where that is too slow, the mean is estimated from a
// random sample of start times.
#pragma once

#include "temporank/solve/checkpoint.hpp"

namespace temporank::scores {

/// Chooses between the exact mean and an estimate.
struct InStrengthOptions {
  /// How many start times to sample. 0, or at least the number of busy snapshots, gives the exact mean.
  std::int64_t samples = 0;
  std::uint64_t seed = 1;
};

/// The approximation for each node of this rank.
struct InStrength {
  Buffer<double> mean;
  Buffer<double> standard_error;  // empty if the mean is exact
  std::int64_t samples = 0;       // 0 if the mean is exact
};

/// Computes the approximation, and notes after the first eight cycles how long it will take. The sums are
/// kept in `checkpoint`, so a stopped run resumes. Collective.
InStrength mean_in_strength(const walk::Walk& walk, const InStrengthOptions& options,
                            solve::Checkpoint& checkpoint, runtime::Report& report);

}  // namespace temporank::scores
