// The few best of all ranks' nodes.
#pragma once

#include <string>

#include "temporank/base/texts.hpp"
#include "temporank/parallel/comm.hpp"

namespace temporank::parallel {

struct Ranked {
  std::string label;
  double score;
  std::int64_t number;  // among all ranks' items, in rank order
};

/// The `count` highest scores, best first and ties by label, on every rank. Collective.
std::vector<Ranked> best_of(const Comm& comm, std::span<const double> scores, const Texts& labels,
                            std::size_t count);

/// "'a', 'b', 'c'", safe for a terminal.
std::string quoted_labels(const std::vector<Ranked>& nodes);

}  // namespace temporank::parallel
