// Compares each node's TempoRank with what it gets when the times are shuffled, which tells timing from
// chance.
//
// The shuffles are solved one after another. Each updates a running mean and sum of squares (Welford's
// method), and a count of the shuffles that reach the observed score, so memory does not grow with their
// number. Those three vectors are kept in the checkpoint. Shuffle k has its own seed, so a resumed run gives
// the same result.
#pragma once

#include "temporank/network/shuffle.hpp"
#include "temporank/solve/solve.hpp"

namespace temporank::scores {

struct NullOptions {
  std::int64_t shuffles = 0;  // K
  network::NullModel model = network::NullModel::times;
  std::uint64_t seed = 1;
};

/// The vectors hold a value for each node of this rank.
struct NullScores {
  NullOptions options;  // with the number of shuffles that were solved
  Buffer<double> mean = {};
  Buffer<double> standard_deviation = {};  // of the sample; 0 if the solver's error could explain it
  Buffer<double> z = {};  // infinite if all shuffles agree with each other, but not with the data
  Buffer<double> p = {};
  std::string failure_reason = {};  // why there are fewer shuffles than were asked for
};

/// The scores of the data, and the options that its walk was made and solved with.
struct Observed {
  const walk::WalkOptions& walk_options;
  const solve::SolveOptions& solve_options;
  std::span<const double> temporank;
};

/// The scores when no shuffle was solved: p is 1, and the others are NaN.
NullScores unknown_null_scores(std::size_t nodes, const NullOptions& options);

/// Solves the shuffles, and stops at the first that does not converge. Going on without that one would bias
/// the sample against networks with traps. Collective.
NullScores compare_with_shuffles(const Observed& observed, const network::Shuffler& shuffler,
                                 const NullOptions& options, solve::Checkpoint& checkpoint,
                                 runtime::Report& report);

}  // namespace temporank::scores
