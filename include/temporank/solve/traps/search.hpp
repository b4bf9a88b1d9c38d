// Finds the trap around each of many nodes, if there is one, and solves for the way out of it.
//
// A node's neighbourhood is a set of states that starts as the node's state at the start of the cycle. A
// walker's probability is pushed forward from there, and each state that gets more than a threshold joins the
// set. When much of the probability has come back into the set, `expected_visits` gives the exact
// distribution of the walker's first state outside, and pushing goes on from that. So the set grows through
// traps within traps, until the way out is spread thinly or a limit is reached. The result is exact for any
// set; a poor choice only leaves the iterative solver more to do. One solution costs (nodes in the set) x
// (states and arcs in it), plus the elimination.
//
// Each rank works on a pool of neighbourhoods of its own nodes. It takes each as far as the rows of the
// `StateGraph` on this rank allow, and all ranks then fetch the other rows in one exchange. So a
// neighbourhood needs about as many exchanges as the longest path through it has crossings between ranks.
// Neighbourhoods may overlap, and no rank receives any rows but those that its neighbourhoods ask for.
#pragma once

#include <array>
#include <map>

#include "temporank/solve/traps/state_graph.hpp"

namespace temporank::solve {

/// What becomes of a walker that starts the cycle on one node, until it leaves that node's neighbourhood.
struct Escape {
  /// A probability, or an expected number of visits, that belongs to one state.
  struct Share {
    StateId state;
    linalg::Extended amount;
  };
  std::vector<Share> exits;   // the probability that each state is the first outside
  std::vector<Share> visits;  // the expected cycles started on each node; the walker's own comes first

  /// The expected number of cycles that the walker starts on its own node, or 0 if nothing was solved.
  linalg::Extended returns() const { return visits.empty() ? linalg::Extended() : visits[0].amount; }
};

/// How far a neighbourhood may grow.
struct NeighbourhoodLimits {
  double threshold;     // the probability with which a state joins; it falls to an eighth in a trap
  std::size_t entries;  // the most states and arcs together
  std::size_t nodes;    // the most states at the start of the cycle
};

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
