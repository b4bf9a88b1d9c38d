// Probability is pushed in doubles, because it only chooses the states that join a set. The way out of the
// set is computed in extended precision, with error bounds. The search alternates between `advance_locally`,
// which needs no messages, and `fetch_rows`, which is collective.
#include "temporank/solve/traps/search.hpp"

#include "temporank/base/hash_table.hpp"
#include "temporank/solve/direct/gth.hpp"

namespace temporank::solve {
namespace {

/// The way out is solved for once at least this probability has come back and is held inside the set.
constexpr double least_returned_probability = 0.2;
/// A new solution replaces the best one if the best one has less than this share of its expected returns.
constexpr double replacement_ratio = 0.9;
/// A set to which the walker returns more often than this is taken for part of a trap.
constexpr double returns_in_trap = 1.5;

/// The search from one node. The caller calls `start`, alternates between `advance` and `add_row` until no
/// more rows are wanted, and then reads `escape`. Nothing here is collective.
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

void Neighbourhood::start(StateId node, const NeighbourhoodLimits& limits) {
  _limits = limits;
  _least_threshold = limits.threshold / 8;
  _states.clear();
  _indices.reset(32);
  _members.clear();
  _arcs.clear();
  _nodes.clear();
  _pending.clear();
  _escape = {};
  _transitions.clear();
  _in_time_order.clear();
  add_probability(index_of(node), 1);
}

/// Returns the index of a state in `_states`, and adds the state if it is new.
std::uint32_t Neighbourhood::index_of(StateId id) {
  const auto [index, is_new] = _indices.insert(id, static_cast<std::uint32_t>(_states.size()));
  if (is_new) _states.push_back({id});
  return index;
}

/// Adds to the probability that a state holds, and queues the state when that passes the threshold.
void Neighbourhood::add_probability(std::uint32_t index, double probability) {
  double& held = _states[index].probability;
  if (held < _limits.threshold && held + probability >= _limits.threshold) _pending.push_back(index);
  held += probability;
}

void Neighbourhood::add_row(std::uint32_t index, const StateRow& row, std::span<const StateArc> arcs) {
  const bool starts_cycle = row.snapshot == StateRow::cycle_start;
  if (row.arcs >= room() || (starts_cycle && _nodes.size() == _limits.nodes)) return;
  const auto member = static_cast<std::uint32_t>(_members.size());
  _states[index].member = member;
  _members.push_back({row, index, index_of(row.next), static_cast<std::uint32_t>(_arcs.size())});
  for (const StateArc& arc : arcs) _arcs.push_back({index_of(arc.target), arc.weight});
  (starts_cycle ? _nodes : _in_time_order).push_back(member);
  _pending.push_back(index);
}

/// Moves the probability that a member holds on to the states that follow it. A state at the start of the
/// cycle is pushed only once, or the probability would circle in a trap for ever.
void Neighbourhood::push(Member& member) {
  if (std::exchange(member.pushed, true) && member.starts_cycle()) return;
  const double probability = std::exchange(_states[member.state].probability, 0);
  const walk::Transition transition = walk::transition_of(_walk.sojourn(), member.row.strength);
  add_probability(member.next, probability * transition.stay);
  for (const Arc& arc : arcs_of(member))
    add_probability(arc.target, probability * transition.move * arc.weight);
}

/// Whether the set looks like a trap: some probability has come back to a member at the start of the cycle,
/// in this push or before an earlier solution, and enough of it is held inside the set.
bool Neighbourhood::much_has_returned() const {
  double inside = 0;
  bool circles = !_escape.visits.empty();
  for (const Member& member : _members) {
    inside += _states[member.state].probability;
    circles = circles || (member.starts_cycle() && _states[member.state].probability > 0);
  }
  return circles && inside >= least_returned_probability;
}

std::span<const std::uint32_t> Neighbourhood::advance() {
  _wanted.clear();
  do {
    while (!_pending.empty()) {
      const std::uint32_t index = _pending.back();
      _pending.pop_back();
      State& state = _states[index];
      if (state.member != outside) {
        push(_members[state.member]);
      } else if (!std::exchange(state.requested, true)) {
        _wanted.push_back(index);
      }
    }
    // `_transitions` has an entry for each member of the last solution, so the set is solved again only if it
    // has grown.
  } while (_wanted.empty() && _members.size() > _transitions.size() && much_has_returned() && solve());
  return _wanted;
}

/// Fills `_flow` for walkers that start the cycle on the nodes of the set in the given amounts. They stop
/// when they leave the set, or at the start of the next cycle.
void Neighbourhood::flow_through_cycle(std::span<const linalg::Extended> starting) {
  _flow.assign(_states.size(), {});
  for (std::size_t k = 0; k < _nodes.size(); ++k)
    _flow[_members[_nodes[k]].next] = starting[k] * _walk.no_jump_in_cycle();
  for (const std::uint32_t k : _in_time_order) {
    const Member& member = _members[k];
    const linalg::Extended flow = _flow[member.state];
    if (flow.is_zero()) continue;
    _flow[member.next] += flow * _transitions[k].stay;
    const linalg::Extended moving = flow * _transitions[k].move;
    for (const Arc& arc : arcs_of(member)) _flow[arc.target] += moving * arc.weight;
  }
}

/// Returns the Markov chain of one cycle on the nodes of the set. A walker is absorbed when it leaves the set
/// or teleports. Each row costs one `flow_through_cycle`.
AbsorbingChain Neighbourhood::chain_on_nodes() {
  AbsorbingChain chain(_nodes.size());
  std::vector<linalg::Extended> starting(_nodes.size());
  for (std::size_t from = 0; from < _nodes.size(); ++from) {
    starting[from] = linalg::Extended(1);
    flow_through_cycle(starting);
    starting[from] = {};
    for (std::size_t to = 0; to < _nodes.size(); ++to)
      chain.move(from, to) = _flow[_members[_nodes[to]].state];
    chain.absorbed[from] = _walk.jump_in_cycle();
    for (std::size_t k = 0; k < _states.size(); ++k) {
      if (_states[k].member == outside) chain.absorbed[from] += _flow[k];
    }
  }
  return chain;
}

/// Replaces the probabilities by the exact distribution of the first state outside. Returns false if there is
/// no way out, because the set has come to hold a whole component.
bool Neighbourhood::solve() {
  for (std::size_t k = _transitions.size(); k < _members.size(); ++k)
    _transitions.push_back(
        _walk.extended_transitions().of(_members[k].row.strength, _members[k].row.strength_correction));
  std::ranges::sort(_in_time_order, {}, [&](std::uint32_t k) { return _members[k].row.snapshot; });

  const std::optional<std::vector<linalg::Extended>> visits = expected_visits(chain_on_nodes());
  if (!visits) return false;

  // One cycle from the expected visits gives the total probability that arrives at each state outside.
  flow_through_cycle(*visits);
  Escape escape;
  for (std::size_t k = 0; k < _nodes.size(); ++k)
    escape.visits.push_back({_states[_members[_nodes[k]].state].id, (*visits)[k]});
  for (std::uint32_t k = 0; k < _states.size(); ++k) {
    _states[k].probability = 0;
    if (_states[k].member != outside || _flow[k].is_zero()) continue;
    escape.exits.push_back({_states[k].id, _flow[k]});
  }
  const bool better = static_cast<double>(_escape.returns() / escape.returns()) < replacement_ratio;
  // While a larger set keeps raising the returns, the probability that leaks from it in many small amounts is
  // likely to return as well. A lower threshold lets those states join.
  if (better && static_cast<double>(escape.returns()) > returns_in_trap)
    _limits.threshold = std::max(_limits.threshold / 2, _least_threshold);
  for (std::uint32_t k = 0; k < _states.size(); ++k) {
    if (_states[k].member == outside) add_probability(k, static_cast<double>(_flow[k]));
  }
  if (better) _escape = std::move(escape);
  return true;
}

/// A row that a neighbourhood of the pool wants from another rank.
struct RowRequest {
  StateId state;
  std::uint32_t neighbourhood;  // its index in the pool
  std::uint32_t index;          // the index of the state in that neighbourhood
};

/// Gives the neighbourhoods the rows that they asked for. Collective.
void fetch_rows(const parallel::Comm& comm, const StateGraph& graph, std::span<const RowRequest> requests,
                std::vector<Neighbourhood>& pool) {
  /// What the rank that holds a state is told: the state's index there, and the room in the neighbourhood.
  struct RowQuery {
    std::uint32_t index;
    std::uint32_t room;
  };
  const parallel::Router router(comm, requests.size(),
                                [&](std::size_t k) { return parallel::rank_of(requests[k].state); });
  const Buffer<RowQuery> queries = router.send([&](std::size_t k) {
    return RowQuery{parallel::index_of(requests[k].state),
                    static_cast<std::uint32_t>(pool[requests[k].neighbourhood].room())};
  });
  Buffer<StateRow> rows(queries.size());
  Buffer<StateArc> arcs;
  parallel::Counts sent(router.received().size(), 0);
  for (std::size_t origin = 0, k = 0; origin < sent.size(); ++origin) {
    for (const std::size_t end = k + router.received()[origin]; k < end; ++k) {
      rows[k] = graph.row(queries[k].index);
      // The neighbourhood would refuse a row that is too long, such as a hub's, so its arcs are not sent.
      if (rows[k].arcs >= queries[k].room) continue;
      for (const StateArc& arc : graph.arcs(queries[k].index)) arcs.push_back(arc);
      sent[origin] += rows[k].arcs;
    }
  }
  rows = router.reply(std::move(rows));
  const parallel::Counts received = parallel::transpose(comm, sent);
  arcs = parallel::exchange(comm, std::move(arcs), sent, received);

  // Each rank's arcs come in the order of the requests to it.
  parallel::Counts next(received.size());
  std::exclusive_scan(received.begin(), received.end(), next.begin(), std::size_t{0});
  // Adding a row takes up room, so the rooms are noted first, as the senders saw them.
  std::vector<std::size_t> rooms;
  rooms.reserve(requests.size());
  for (const RowRequest& request : requests) rooms.push_back(pool[request.neighbourhood].room());
  for (std::size_t k = 0; k < requests.size(); ++k) {
    if (rows[k].arcs >= rooms[k]) continue;
    std::size_t& first = next[static_cast<std::size_t>(parallel::rank_of(requests[k].state))];
    pool[requests[k].neighbourhood].add_row(requests[k].index, rows[k],
                                            std::span(arcs).subspan(first, rows[k].arcs));
    first += rows[k].arcs;
  }
}

/// Takes neighbourhood `k` of the pool as far as this rank's rows go. Returns true if it has finished.
bool advance_locally(const parallel::Comm& comm, const StateGraph& graph, std::uint32_t k,
                     Neighbourhood& neighbourhood, std::vector<RowRequest>& requests) {
  for (const std::size_t earlier = requests.size(); requests.size() == earlier;) {
    const std::span<const std::uint32_t> wanted = neighbourhood.advance();
    if (wanted.empty()) return true;
    for (const std::uint32_t index : wanted) {
      const StateId state = neighbourhood.state(index);
      if (parallel::rank_of(state) == comm.rank()) {
        neighbourhood.add_row(index, graph.row(parallel::index_of(state)),
                              graph.arcs(parallel::index_of(state)));
      } else {
        requests.push_back({state, k, index});
      }
    }
  }
  return false;
}

}  // namespace

void search_for_traps(const walk::Walk& walk, const StateGraph& graph, std::span<const std::uint32_t> nodes,
                      const NeighbourhoodLimits& limits,
                      const std::function<void(std::uint32_t, Escape)>& found,
                      const std::function<void(double)>& progress) {
  const parallel::Comm& comm = walk.comm();
  // Solving a neighbourhood costs up to entries x nodes. The pool is small enough for one sweep through it to
  // take well under a second.
  const std::size_t pool_size =
      std::clamp<std::size_t>(20'000'000 / (limits.entries * limits.nodes), 1, 1024);
  std::vector<Neighbourhood> pool(std::min(pool_size, nodes.size()), Neighbourhood(walk));
  std::vector<bool> busy(pool.size(), false);
  std::vector<RowRequest> requests;
  const auto total = static_cast<double>(comm.sum(nodes.size()));
  std::size_t started = 0;
  std::size_t finished = 0;
  for (double done = 0; done < total; done = static_cast<double>(comm.sum(finished))) {
    progress(done / total);
    requests.clear();
    for (std::uint32_t k = 0; k < pool.size(); ++k) {
      if (!busy[k] && started == nodes.size()) continue;
      if (!busy[k]) pool[k].start(graph.id(nodes[started++]), limits);
      busy[k] = !advance_locally(comm, graph, k, pool[k], requests);
      if (busy[k]) continue;
      ++finished;
      if (!pool[k].escape().visits.empty())
        found(parallel::index_of(pool[k].state(0)), std::move(pool[k].escape()));
    }
    fetch_rows(comm, graph, requests, pool);
  }
}

}  // namespace temporank::solve
