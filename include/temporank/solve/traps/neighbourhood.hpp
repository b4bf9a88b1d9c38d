// Finds the trap around one node, if there is one, and solves for the way out of it.
//
// The neighbourhood is a set of states that starts as the node's state at the start of the cycle. A walker's
// probability is pushed forward from there, and each state that gets more than a threshold joins the set.
// When much of the probability has come back into the set, `expected_visits` gives the exact distribution of
// the walker's first state outside, and pushing goes on from that. So the set grows through traps within
// traps, until the way out is spread thinly or a limit is reached.
//
// The result is exact for any set; a poor choice only leaves the iterative solver more to do. One solution
// costs (nodes in the set) x (states and arcs in it), plus the elimination. Nothing here is collective: the
// caller fetches the rows of the `StateGraph` that are wanted.
#pragma once

#include "temporank/base/hash_table.hpp"
#include "temporank/solve/traps/state_graph.hpp"
#include "temporank/solve/traps/visits.hpp"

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

/// The search from one node. The caller calls `start`, alternates between `advance` and `add_row` until no
/// more rows are wanted, and then reads `escape`.
class Neighbourhood {
 public:
  /// Keeps a reference to `walk`.
  explicit Neighbourhood(const walk::Walk& walk) : _walk(walk) {}

  /// Begins a search from the state of a node at the start of the cycle. It forgets the previous search, but
  /// reuses its memory.
  void start(StateId node, const NeighbourhoodLimits& limits);
  /// Grows the set until it needs rows of the state graph, and returns the indices of their states. Each row
  /// must be given to `add_row` before the next call, or its state stays outside for good. An empty result
  /// means that the search has finished.
  std::span<const std::uint32_t> advance();

  /// The state that has this index in the neighbourhood. Index 0 is the state that the search started from.
  StateId state(std::uint32_t index) const { return _states[index].id; }
  /// The number of entries that are still free. A row is taken only if it has fewer arcs than this.
  std::size_t room() const {
    return _limits.entries - std::min(_limits.entries, _members.size() + _arcs.size());
  }
  /// Makes a wanted state a member of the set, unless that would exceed the limits.
  void add_row(std::uint32_t index, const StateRow& row, std::span<const StateArc> arcs);

  /// The best solution so far. A larger set replaces it only if it raises the expected returns by over a
  /// ninth.
  Escape& escape() { return _escape; }

 private:
  static constexpr std::uint32_t outside = UINT32_MAX;

  /// A member of the set, or a state that a member leads to.
  struct State {
    StateId id;
    double probability = 0;          // what has arrived here and has not been pushed on
    std::uint32_t member = outside;  // its index in `_members`
    bool requested = false;          // whether its row has been asked for
  };
  /// A `StateArc` whose target is an index into `_states`.
  struct Arc {
    std::uint32_t target;
    double weight;
  };
  /// A state in the set, with its row. `state` and `next` are indices into `_states`.
  struct Member {
    StateRow row;
    std::uint32_t state;
    std::uint32_t next;
    std::uint32_t first_arc;
    bool pushed = false;
    bool starts_cycle() const { return row.snapshot == StateRow::cycle_start; }
  };

  std::uint32_t index_of(StateId id);
  std::span<const Arc> arcs_of(const Member& member) const {
    return std::span(_arcs).subspan(member.first_arc, member.row.arcs);
  }
  void add_probability(std::uint32_t index, double probability);
  void push(Member& member);
  bool much_has_returned() const;
  AbsorbingChain chain_on_nodes();
  bool solve();
  void flow_through_cycle(std::span<const linalg::Extended> starting);

  const walk::Walk& _walk;
  NeighbourhoodLimits _limits{};
  double _least_threshold = 0;
  std::vector<State> _states;
  HashTable<StateId, std::uint32_t> _indices;  // into `_states`
  std::vector<Member> _members;
  std::vector<Arc> _arcs;
  std::vector<std::uint32_t> _nodes;    // the members that start the cycle
  std::vector<std::uint32_t> _pending;  // states whose probability has passed the threshold
  std::vector<std::uint32_t> _wanted;
  Escape _escape;

  // The remaining members are work space for `solve`.
  std::vector<walk::TransitionOf<linalg::Extended>> _transitions;  // by member
  std::vector<std::uint32_t> _in_time_order;                       // the members that do not start the cycle
  std::vector<linalg::Extended> _flow;                             // by state
};

}  // namespace temporank::solve
