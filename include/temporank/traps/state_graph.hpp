// The cycle unrolled in time, as an explicit Markov chain that can be read row by row.
//
// A state is a node just before a step in which it has a contact, or a node at the start of the cycle. A
// walker goes from state to state: it stays, which leads to the node's next state, or it moves along a link,
// which leads to the neighbour's next state. After a node's last contact comes its state at the start of the
// cycle. Each rank holds the states of its own nodes in compressed rows, which take about 40 bytes a state.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::traps {

/// A state's rank in the high 32 bits, and its index there in the low ones. The state of a node at the start
/// of the cycle has the index of the node.
using StateId = std::uint64_t;

inline int rank_of_state(StateId state) {
  return static_cast<int>(state >> 32U);
}
inline std::uint32_t index_of_state(StateId state) {
  return static_cast<std::uint32_t>(state);
}

struct StateLink {
  StateId target;
  double weight;
};

/// All of a row but its links.
struct StateRow {
  static constexpr std::int64_t cycle_start = -1;

  std::int64_t
      snapshot;  // that of the state's step, or `cycle_start`; it grows along every way through a cycle
  StateId next;  // where a walker that stays comes to
  double strength;
  float strength_correction;
  std::uint32_t links;  // how many
};

class StateGraph {
 public:
  /// Infinite if a rank has more states than their indices can count.
  static double bytes_to_build(const walk::Walk& walk);

  /// Costs about five passes. `progress` is called now and then on all ranks together, with the share that is
  /// done, and may throw on all. Collective; the other methods are not.
  StateGraph(const walk::Walk& walk, const std::function<void(double)>& progress);

  StateId id(std::size_t index) const { return _rank_bits | index; }
  /// States and links on this rank.
  std::size_t entries() const { return _states.size() + _links.size(); }
  std::uint32_t node(std::uint32_t index) const { return _states[index].node; }
  StateRow row(std::uint32_t index) const;
  std::span<const StateLink> links(std::uint32_t index) const;

 private:
  struct State {
    std::uint32_t node;
    std::uint32_t next;
    std::uint32_t strength;   // its index in the table of strengths
    std::uint32_t step;       // its index in the list of steps
    std::uint64_t links_end;  // its links start where those of the state before it end
  };
  struct LooseLink {
    std::uint32_t source;
    StateLink link;
  };
  void add_links(std::size_t first_state, const Buffer<LooseLink>& loose);

  const walk::Steps& _steps;
  StateId _rank_bits;
  std::size_t _nodes;
  Buffer<State> _states;
  Buffer<StateLink> _links;
};

}  // namespace temporank::traps
