// Ranks the nodes of a walk: solves for the stationary density v(1), averages it over the cycle to get
// TempoRank, and adds the approximations and the optional analyses. The program and the library both enter
// here.
#pragma once

#include "temporank/scores/arrivals.hpp"
#include "temporank/scores/average.hpp"
#include "temporank/scores/compare.hpp"
#include "temporank/scores/effective.hpp"
#include "temporank/scores/in_strength.hpp"
#include "temporank/scores/meeting.hpp"
#include "temporank/scores/null_model.hpp"
#include "temporank/solve/gap.hpp"
#include "temporank/solve/solve.hpp"

namespace temporank::scores {

/// How to solve, and which optional analyses to add.
struct RankingOptions {
  solve::SolveOptions solve;
  std::optional<InStrengthOptions> in_strength;
  bool gap = false;           // whether to compute the second eigenvalue
  bool right_moment = false;  // whether to compute `fluctuation` and `meeting`
  std::size_t overlap = 10;   // k of the top-k overlap; 0 skips all comparisons
  bool arrivals = false;
  bool pagerank = false;
  std::string sort_by = "temporank";  // the column that orders the nodes in all outputs
};

/// All results for one walk. Vectors hold a value for each node of this rank, and the optional members are
/// set only if they were asked for.
struct Ranking {
  solve::Solution solution;
  Average average;
  Buffer<double> strength;   // in the aggregate network
  Buffer<double> aggregate;  // the strength over the total strength
  double sink_mass = 0;      // the TempoRank of all nodes without an outgoing contact
  std::vector<Comparison> comparisons;
  std::int64_t overlap = 0;  // the k that the comparisons used
  std::optional<InStrength> in_strength;
  std::optional<solve::Gap> gap;
  std::optional<Fluctuation> fluctuation;
  std::optional<Meeting> meeting;
  std::optional<Arrivals> arrivals;
  std::optional<Buffer<double>> pagerank;
  // These two are set by the caller, not by `rank_nodes`.
  std::optional<EffectiveSummary> effective;
  std::optional<NullScores> null;

  /// Returns views of the real-valued vectors, under the names that they have in result files and CSV.
  /// TempoRank comes first.
  std::vector<Score> columns() const;
  /// The one of `columns` that has this name, which must be among them.
  Score column(std::string_view name) const;
};

/// Checks the solver's error estimate against a residual that was computed by code independent of the
/// solvers. The residual is at most twice the true error, so a larger one shows that the estimate is too low.
/// The residual then replaces the estimate, and the solution may lose its mark of convergence.
void check_error_against_residual(double residual, const solve::SolveOptions& options,
                                  solve::Solution& solution);

/// Computes the ranking. It warns if the scores say little, because they are nearly uniform or because traps
/// hold the walkers. A solve that misses the tolerance does not throw, but is marked in `solution`.
/// Collective.
Ranking rank_nodes(const walk::Walk& walk, const RankingOptions& options, solve::Checkpoint& checkpoint,
                   runtime::Report& report);

}  // namespace temporank::scores
