// Finds the trap round one node, if there is one, and solves for the way out of it.
//
// The neighbourhood is a set of states that starts as the node's state at the start of the cycle. A walker's
// probability is pushed forward from there, and each state that gets more than a threshold joins the set.
// When much of the probability has come back into the set, `expected_visits` gives the exact distribution of
// the walker's first state outside, and pushing goes on from that. So the set grows through traps within
// traps, until the way out is spread thinly or a limit is reached.
//
// The result is exact for any set; a poor choice only leaves the iterative solver more to do. One solution
// costs (nodes in the set) x (states and links in it), plus the elimination. Nothing here is collective: the
// caller fetches the rows that are wanted.
#pragma once

#include "temporank/traps/state_graph.hpp"

namespace temporank::traps {

/// What becomes of a walker that starts the cycle on one node, until it leaves that node's neighbourhood.
struct Escape {
  struct Share {
    StateId state;
    linalg::Extended amount;
  };
  std::vector<Share> exits;   // the chance that each state is the first outside
  std::vector<Share> visits;  // how many cycles it expects to start on each node; the first is its own

  /// The expected number of cycles that the walker starts on its own node, or 0 if nothing was solved.
  linalg::Extended returns() const { return visits.empty() ? linalg::Extended() : visits[0].amount; }
};

struct NeighbourhoodLimits {
  double threshold;     // the probability with which a state joins; it falls to an eighth in a trap
  std::size_t entries;  // states and links
  std::size_t nodes;    // states at the start of the cycle
};

class Neighbourhood {
 public:
  /// Keeps a reference to `walk`.
  explicit Neighbourhood(const walk::Walk& walk) : _walk(walk) {}

  /// Forgets all, but keeps the memory.
  void start(StateId node, const NeighbourhoodLimits& limits);
  /// Goes on until it needs rows, and returns the indices of the states that it wants. Each must be given
  /// to `add_row` before the next call, or left out for good. An empty result means that it has finished.
  std::span<const std::uint32_t> advance();

  StateId state(std::uint32_t index) const { return _states[index].id; }
  /// The most links that a row may have and still be taken.
  std::size_t room() const {
    return _limits.entries - std::min(_limits.entries, _members.size() + _links.size());
  }
  void add_row(std::uint32_t index, const StateRow& row, std::span<const StateLink> links);

  /// The solution for the set that made the walker return most, give or take a tenth.
  Escape& escape() { return _escape; }

 private:
  static constexpr std::uint32_t outside = UINT32_MAX;

  /// A member, or a state that a member leads to.
  struct State {
    StateId id;
    double probability = 0;  // which has arrived, and has not been pushed on
    std::uint32_t member = outside;
    bool requested = false;
  };
  struct Link {
    std::uint32_t target;
    double weight;
  };
  struct Member {
    StateRow row;
    std::uint32_t state;
    std::uint32_t next;
    std::uint32_t first_link;
    bool pushed = false;
    bool starts_cycle() const { return row.snapshot == StateRow::cycle_start; }
  };

  std::uint32_t index_of(StateId id);
  std::span<const Link> links_of(const Member& member) const {
    return std::span(_links).subspan(member.first_link, member.row.links);
  }
  void add_probability(std::uint32_t index, double probability);
  void push(Member& member);
  bool much_has_returned() const;
  bool solve();
  void flow_through_cycle(std::span<const linalg::Extended> starting);

  const walk::Walk& _walk;
  NeighbourhoodLimits _limits{};
  double _least_threshold = 0;
  std::vector<State> _states;
  std::vector<std::uint32_t> _slots;  // a hash table of indices into `_states`, with linear probing
  std::vector<Member> _members;
  std::vector<Link> _links;
  std::vector<std::uint32_t> _nodes;    // the members that start the cycle
  std::vector<std::uint32_t> _pending;  // states whose probability has passed the threshold
  std::vector<std::uint32_t> _wanted;
  Escape _escape;

  // These serve `solve`.
  std::vector<walk::TransitionOf<linalg::Extended>> _transitions;  // by member
  std::vector<std::uint32_t> _in_time_order;                       // the members that do not start the cycle
  std::vector<linalg::Extended> _flow;                             // by state
};

}  // namespace temporank::traps
