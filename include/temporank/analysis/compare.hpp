// How well one score stands in for another.
#pragma once

#include <string>

#include "temporank/base/texts.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::analysis {

struct Score {
  std::string name;
  std::span<const double> values;
};

struct Comparison {
  std::string exact;
  std::string approximation;
  double pearson;   // NaN if either is flat, like the next
  double spearman;  // ties share their mean place
  double overlap;   // the share of the best k that both have
};

/// Each of `exact` against each of `approximations`. One distributed sort a score. Collective.
std::vector<Comparison> compare_scores(const parallel::Comm& comm, const Texts& labels,
                                       const std::vector<Score>& exact,
                                       const std::vector<Score>& approximations, std::size_t k);

}  // namespace temporank::analysis
