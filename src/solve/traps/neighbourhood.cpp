// Probability is pushed in doubles, because it only chooses the states that join the set. The way out of the
// set is computed in extended precision, with error bounds.
#include "temporank/solve/traps/neighbourhood.hpp"

namespace temporank::solve {
namespace {

/// The way out is solved for once at least this probability has come back and is held inside the set.
constexpr double least_returned_probability = 0.2;
/// A new solution replaces the best one if the best one has less than this share of its expected returns.
constexpr double replacement_ratio = 0.9;
/// A set to which the walker returns more often than this is taken for part of a trap.
constexpr double returns_in_trap = 1.5;

}  // namespace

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
  const walk::Transition transition = walk::transition_of(_walk.q(), member.row.strength);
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

}  // namespace temporank::solve
