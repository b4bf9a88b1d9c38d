// A quick test of whether a network can have traps at all, from its structure alone.
//
// A trap is a small set of nodes that walkers leave only by improbable moves. Every node gets one of 64
// marks, the bits of a word, and backward passes give it the marks of all nodes that it can reach without
// such a move. In a network that mixes, every node has all 64 after about three cycles. A node in a trap of
// fewer than 64 nodes can never collect them all.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// Staying is improbable if its probability is below this. A move is improbable if its link's weight, or its
/// probability for each unit of weight, is below this.
constexpr double improbable = 1e-6;

/// Returns false only if no node for which `matters` holds is in a trap of fewer than 64 nodes. It costs
/// nothing if no move is improbable, and otherwise up to six passes. `may_go_on` is called on all ranks
/// before each pass, and if it refuses, the result is true. Collective.
bool may_have_traps(const walk::Walk& walk, const std::function<bool(std::size_t)>& matters,
                    const std::function<bool()>& may_go_on);

}  // namespace temporank::solve
