// Measures how well an approximate score agrees with an exact one, by Pearson's correlation, Spearman's
// correlation and the overlap of the k best nodes.
//
// Each score is prepared once, which costs one distributed sort. A pair of scores then costs two dot
// products. No rank gathers more of a score than its k best nodes.
#pragma once

#include <string>

#include "temporank/base/buffer.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::scores {

/// A named view of one value for each node of this rank.
struct Score {
  std::string name;
  std::span<const double> values;
};

/// Returns keys whose descending order puts the best node first. They are the score's values, except that a
/// small `p` is better than a large one, and that NaN comes last.
Buffer<double> sort_keys(const Score& score);

/// The agreement of two scores, given by their names. Both correlations are NaN if either score is flat, that
/// is, the same for all nodes to within rounding.
struct Comparison {
  std::string exact;
  std::string approximation;
  double pearson;
  double spearman;  // tied nodes share their mean position
  double overlap;   // the share of the k best nodes that the scores have in common
};

/// Compares each of `exact` with each of `approximations`. `labels` breaks ties among the k best. Collective.
std::vector<Comparison> compare_scores(const parallel::Comm& comm, const Texts& labels,
                                       const std::vector<Score>& exact,
                                       const std::vector<Score>& approximations, std::size_t k);

}  // namespace temporank::scores
