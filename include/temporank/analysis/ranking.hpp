// From a walk to everything that is known of it.
#pragma once

#include "temporank/analysis/average.hpp"
#include "temporank/analysis/compare.hpp"
#include "temporank/analysis/effective.hpp"
#include "temporank/analysis/in_strength.hpp"
#include "temporank/analysis/meeting.hpp"
#include "temporank/solve/gap.hpp"
#include "temporank/solve/solve.hpp"

namespace temporank::analysis {

struct RankingOptions {
  solve::SolveOptions solve;
  std::optional<InStrengthOptions> in_strength;
  bool gap = false;
  bool right_moment = false;
  std::size_t overlap = 10;  // k of the top-k overlap; 0 compares nothing
};

struct Ranking {
  solve::Solution solution;
  Average average;
  Buffer<double> strength;
  Buffer<double> aggregate;
  double sink_mass = 0;  // of TempoRank, on nodes without an outgoing contact
  std::vector<Comparison> comparisons;
  std::int64_t overlap = 0;
  std::optional<InStrength> in_strength;
  std::optional<solve::Gap> gap;
  std::optional<Fluctuation> fluctuation;
  std::optional<Meeting> meeting;
  std::optional<EffectiveSummary> effective;  // left to the caller

  /// The real values that each node has, by their names in results.
  std::vector<Score> columns() const;
};

/// Warns of scores that say little. Collective.
Ranking rank_nodes(const walk::Walk& walk, const RankingOptions& options, solve::Checkpoint& checkpoint,
                   runtime::Report& report);

}  // namespace temporank::analysis
