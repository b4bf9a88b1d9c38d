// The effective network of Rocha and Masuda. Its weight w_tp_ij(t) is the probability that a walker goes from
// i to j in one cycle that starts with snapshot t.
//
// Row i of w_tp(t) is the density after a cycle that starts with all walkers at i. One pass computes eight
// rows side by side, so the whole network costs N / 8 passes, and the reachability N / 64 more. The network
// may have N^2 links, so it is never stored: each rank hands the links into its own nodes to a callback,
// eight rows at a time.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::scores {

/// Which effective network to compute, and how large it may be.
struct EffectiveOptions {
  std::int64_t snapshot = 0;  // where the cycle starts, from 0; that is, t - 1
  double threshold = 0;       // the least weight of a link that is kept
  double limit = 1e8;         // the most links that are allowed
};

/// One entry of w_tp(t). The labels are views, and are valid only during the callback that receives them.
struct EffectiveLink {
  std::string_view source;
  std::string_view target;
  double weight;
};

/// The figures that describe an effective network as a whole.
struct EffectiveSummary {
  /// The number of links that reach the threshold, self-loops included.
  std::int64_t links = 0;
  /// The share of ordered pairs of distinct nodes that a path joins within one cycle, without teleportation.
  double reachability = 0;
};

/// Computes the effective network. All ranks call `emit` together, each with some of the links into its own
/// nodes, until every link has been given; `emit` may therefore be collective. A network that is above the
/// limit is refused, and one that is far above it is refused before the main work. Collective.
EffectiveSummary effective_network(const walk::Walk& walk, const EffectiveOptions& options,
                                   const std::function<void(std::span<const EffectiveLink>)>& emit,
                                   runtime::Report& report);

}  // namespace temporank::scores
