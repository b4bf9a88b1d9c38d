// Puts the scores in order, best first, with ties in order of label.
//
// It is a sample sort: each rank receives one range of the order, and sorts it. No rank holds all rows.
#pragma once

#include "temporank/scores/compare.hpp"

namespace temporank::output {

/// This rank's range of the order. The ranges of the ranks follow each other.
struct SortedScores {
  std::vector<std::string> names;      // of the columns
  Texts labels;                        // in order of arrival
  std::vector<Buffer<double>> values;  // by column, likewise
  Buffer<std::uint32_t> order;         // indices into those, best first
  std::int64_t first = 0;              // the rows on the ranks before this one
};

/// Sorts the nodes by `key`, and keeps the `top` best. Collective.
SortedScores sort_scores(const parallel::Comm& comm, const Texts& labels,
                         const std::vector<scores::Score>& columns, std::span<const double> key,
                         std::int64_t top);

}  // namespace temporank::output
