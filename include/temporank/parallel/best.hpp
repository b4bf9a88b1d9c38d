// Finds the few nodes with the highest scores, without sorting or gathering all scores.
//
// Each rank selects its own best nodes with a heap, in O(n log count) time for n nodes. Pairs of ranks then
// merge their lists, until rank 0 has the best of all and gives them to the others. No rank holds more than
// two lists at a time.
#pragma once

#include <string>

#include "temporank/base/buffer.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

/// One of the nodes with the highest scores.
struct Ranked {
  std::string label;
  double score;
  std::int64_t number;  // its index if the scores of all ranks are joined in rank order
};

/// Returns on every rank the `count` nodes with the highest scores, best first. Ties are ordered by label.
/// `scores` and `labels` are those of this rank's nodes. Collective.
std::vector<Ranked> best_of(const Comm& comm, std::span<const double> scores, const Texts& labels,
                            std::size_t count);

/// Lists the labels for a message, as "'a', 'b', 'c'", in a form that is safe for a terminal.
std::string quoted_labels(const std::vector<Ranked>& nodes);

/// The entries of `values` at these nodes, on every rank. `values` has one for each of this rank's nodes.
/// Collective.
template <class Values>
std::vector<double> values_of(const Comm& comm, const std::vector<Ranked>& nodes, const Values& values) {
  const std::int64_t first = comm.sum_before(count_of(values));
  // The rank that owns a node fills in its value, and a sum gives it to all ranks.
  std::vector<double> found(nodes.size(), 0.0);
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const std::int64_t i = nodes[k].number - first;
    if (i >= 0 && i < count_of(values)) found[k] = static_cast<double>(values[static_cast<std::size_t>(i)]);
  }
  comm.reduce(std::span(found), MPI_SUM);
  return found;
}

/// Returns the global number of each label in `wanted`, which is its position among all ranks' `labels` in
/// rank order. Refuses a label that no rank has. Collective.
std::vector<std::int64_t> find_labels(const Comm& comm, const Texts& labels,
                                      const std::vector<std::string>& wanted);

}  // namespace temporank::parallel
