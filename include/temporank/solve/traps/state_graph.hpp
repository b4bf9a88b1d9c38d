// The cycle unrolled in time, as an explicit Markov chain that can be read row by row.
//
// A state is a node just before a step in which it has a contact, or a node at the start of the cycle. A
// walker goes from state to state: it stays, which leads to the node's next state, or it moves along a link,
// which leads to the neighbour's next state. After a node's last contact comes its state at the start of the
// cycle. Each rank holds the states of its own nodes in compressed rows, which take about 40 bytes a state.
#pragma once

#include "temporank/parallel/ghosts.hpp"
#include "temporank/walk/walk.hpp"

namespace temporank::solve {

/// Names a state on any rank. The state of a node at the start of the cycle has the index of the node.
using StateId = parallel::Place;

/// A move along a link. It leads to the next state of the neighbour, and has the weight of the contact.
struct StateArc {
  StateId target;
  double weight;
};

/// The row of a state, without its arcs. It has a fixed size, so it can be sent as it is.
struct StateRow {
  static constexpr std::int64_t cycle_start = -1;

  /// The snapshot of the state's step, or `cycle_start`. It grows along every path through a cycle.
  std::int64_t snapshot;
  StateId next;  // the state that a walker reaches by staying
  double strength;
  float strength_correction;  // what rounding took from `strength`, as a share of it
  std::uint32_t arcs;         // the number of arcs
};

/// The states of this rank's nodes. Those at the start of the cycle come first, and the others follow from
/// the last step to the first.
class StateGraph {
 public:
  /// The memory that this rank needs. It is infinite if the rank has more states than 32-bit indices can
  /// count.
  static double bytes_to_build(const walk::Walk& walk);

  /// Costs about five passes. `progress` is called now and then on all ranks together, with the share that is
  /// done, and may throw on all. Collective; the other methods are not.
  StateGraph(const walk::Walk& walk, const std::function<void(double)>& progress);

  StateId id(std::size_t index) const { return _rank_bits | index; }
  /// The number of states and arcs on this rank.
  std::size_t entries() const { return _states.size() + _arcs.size(); }
  std::uint32_t node(std::uint32_t index) const { return _states[index].node; }
  StateRow row(std::uint32_t index) const;
  std::span<const StateArc> arcs(std::uint32_t index) const;

 private:
  struct State {
    std::uint32_t node;
    std::uint32_t next;      // the index of the state that a walker reaches by staying
    std::uint32_t strength;  // its index in the table of strengths
    std::uint32_t step;      // its index in the list of steps
    std::uint64_t arcs_end;  // its arcs start where those of the state before it end
  };
  /// An arc of one step, with the index of its source state, before the arcs are grouped by source.
  struct UnsortedArc {
    std::uint32_t source;
    StateArc arc;
  };
  void add_arcs(std::size_t first_state, const Buffer<UnsortedArc>& unsorted);

  const walk::Steps& _steps;
  StateId _rank_bits;
  std::size_t _nodes;
  Buffer<State> _states;
  Buffer<StateArc> _arcs;
};

}  // namespace temporank::solve
