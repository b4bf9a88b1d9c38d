// The effective network: w_tp_ij(t) is the chance to go from i to j in one cycle that starts at t.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::analysis {

struct EffectiveOptions {
  std::int64_t snapshot = 0;  // t - 1
  double threshold = 0;       // lighter links are left out
  double limit = 1e8;         // of links
};

struct EffectiveLink {
  std::string_view source;
  std::string_view target;
  double weight;
};

struct EffectiveSummary {
  std::int64_t links = 0;  // above the threshold, loops included
  double reachability =
      0;  // the share of ordered pairs that a path joins in one cycle; ignores teleportation
};

/// Calls `emit` on all ranks together, with some links into each one's nodes, until all have been given.
/// Costs N / 8 passes. Refuses early a network above the limit. Collective.
EffectiveSummary effective_network(const walk::Walk& walk, const EffectiveOptions& options,
                                   const std::function<void(std::span<const EffectiveLink>)>& emit,
                                   runtime::Report& report);

}  // namespace temporank::analysis
