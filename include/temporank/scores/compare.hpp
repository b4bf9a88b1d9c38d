// Measures how well an approximate score agrees with an exact one, by Pearson's correlation, Spearman's
// correlation and the overlap of the k best nodes.
//
// Each score is prepared once, which costs one distributed sort. A pair of scores then costs two dot
// products. No rank gathers more of a score than its k best nodes.
#pragma once

#include <cmath>
#include <span>

#include "temporank/base/buffer.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::scores {

/// The agreement of two scores. Both correlations are NaN if either score is flat, that is, the same for all
/// nodes to within rounding.
struct Agreement {
  double pearson = NAN;
  double spearman = NAN;  // tied nodes share their mean position
  double overlap = 0;     // the share of the k best nodes that the scores have in common
};

/// `labels` breaks ties among the `k` best, and is not needed if that is 0. Collective.
Agreement compare_scores(const parallel::Comm& comm, std::span<const double> x, std::span<const double> y,
                         const Texts& labels = {}, std::size_t k = 0);

}  // namespace temporank::scores
