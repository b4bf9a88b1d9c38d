// Grows the neighbourhoods of many nodes at once, whichever ranks hold their states.
//
// Each rank works on a pool of neighbourhoods of its own nodes. It takes each as far as the rows on this rank
// allow, and all ranks then fetch the other rows in one exchange. So a neighbourhood needs about as many
// exchanges as the longest path through it has crossings between ranks. Neighbourhoods may overlap, and no
// rank receives any rows but those that its neighbourhoods ask for.
#pragma once

#include <array>
#include <map>

#include "temporank/solve/traps/neighbourhood.hpp"

namespace temporank::solve {

/// The limits of the searches, from the cheapest to the deepest. The first level is cheap enough for every
/// node. The others are for nodes that the solver finds slow.
constexpr std::array<NeighbourhoodLimits, 4> search_levels{
    {{0.2, 400, 12}, {0.03, 3000, 48}, {0.004, 20'000, 150}, {0.0005, 100'000, 400}}};

/// The escapes of the trapped nodes of this rank, by node.
using Escapes = std::map<std::uint32_t, Escape>;

/// Calls `found(node, escape)` for each of this rank's `nodes` to which much probability returns. `progress`
/// is called on all ranks together, with the share that is done, and may throw on all. Collective.
void search_for_traps(const walk::Walk& walk, const StateGraph& graph, std::span<const std::uint32_t> nodes,
                      const NeighbourhoodLimits& limits,
                      const std::function<void(std::uint32_t, Escape)>& found,
                      const std::function<void(double)>& progress);

}  // namespace temporank::solve
