// Merges the edges of a step that join the same two nodes.
//
// Proximity sensors report the same link many times in a window, and one weighted edge does the work of all
// those contacts in every pass. Weights are added only while their sum is exact in floating point, so that
// the edges of a node still add up to its strength. The cost is one radix sort of the step's edges.
#pragma once

#include "temporank/base/buffer.hpp"
#include "temporank/walk/step.hpp"

namespace temporank::walk {

/// Merges `edges` in place, and returns how many are left at its front. `weights` has one for each edge, or
/// is empty if all are 1, both before and after. A step with under two edges for each of its `active_nodes`,
/// or with over 2^22 edges, is left as it is. Not collective.
std::size_t merge_repeated_edges(std::span<Edge> edges, Buffer<double>& weights, std::size_t active_nodes,
                                 bool directed);

}  // namespace temporank::walk
