#include "temporank/traps/neighbourhood.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/traps/visits.hpp"

namespace temporank::traps {

void Neighbourhood::start(StateId node, const NeighbourhoodLimits& limits) {
  _limits = limits;
  _least_threshold = limits.threshold / 8;
  _states.clear();
  _slots.assign(64, outside);
  _members.clear();
  _links.clear();
  _nodes.clear();
  _pending.clear();
  _escape = {};
  _transitions.clear();
  _in_time_order.clear();
  add_probability(index_of(node), 1);
}

std::uint32_t Neighbourhood::index_of(StateId id) {
  const auto slot_for = [&](StateId wanted) -> std::uint32_t& {
    std::size_t slot = mix(wanted) & (_slots.size() - 1);
    while (_slots[slot] != outside && _states[_slots[slot]].id != wanted)
      slot = (slot + 1) & (_slots.size() - 1);
    return _slots[slot];
  };
  if (2 * _states.size() >= _slots.size()) {
    _slots.assign(4 * _slots.size(), outside);
    for (std::uint32_t k = 0; k < _states.size(); ++k) slot_for(_states[k].id) = k;
  }
  std::uint32_t& index = slot_for(id);
  if (index == outside) {
    index = static_cast<std::uint32_t>(_states.size());
    _states.push_back({id});
  }
  return index;
}

void Neighbourhood::add_probability(std::uint32_t index, double probability) {
  double& held = _states[index].probability;
  if (held < _limits.threshold && held + probability >= _limits.threshold) _pending.push_back(index);
  held += probability;
}

void Neighbourhood::add_row(std::uint32_t index, const StateRow& row, std::span<const StateLink> links) {
  const bool starts_cycle = row.snapshot == StateRow::cycle_start;
  if (row.links >= room() || (starts_cycle && _nodes.size() == _limits.nodes)) return;
  const auto member = static_cast<std::uint32_t>(_members.size());
  _states[index].member = member;
  _members.push_back({row, index, index_of(row.next), static_cast<std::uint32_t>(_links.size())});
  for (const StateLink& link : links) _links.push_back({index_of(link.target), link.weight});
  (starts_cycle ? _nodes : _in_time_order).push_back(member);
  _pending.push_back(index);
}

/// Probability passes the start of the cycle on a node only once, or it would circle in a trap for ever.
void Neighbourhood::push(Member& member) {
  if (std::exchange(member.pushed, true) && member.starts_cycle()) return;
  const double probability = std::exchange(_states[member.state].probability, 0);
  const walk::Transition transition = walk::transition_of(_walk.q(), member.row.strength);
  add_probability(member.next, probability * transition.stay);
  for (const Link& link : links_of(member))
    add_probability(link.target, probability * transition.move * link.weight);
}

bool Neighbourhood::much_has_returned() const {
  double inside = 0;
  bool circles = !_escape.visits.empty();
  for (const Member& member : _members) {
    inside += _states[member.state].probability;
    circles = circles || (member.starts_cycle() && _states[member.state].probability > 0);
  }
  return circles && inside >= 0.2;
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
    for (const Link& link : links_of(member)) _flow[link.target] += moving * link.weight;
  }
}

/// Replaces the probabilities by the exact distribution of the first state outside. Returns false if there is
/// no way out, because the set has come to hold a whole component.
bool Neighbourhood::solve() {
  for (std::size_t k = _transitions.size(); k < _members.size(); ++k)
    _transitions.push_back(
        _walk.extended_transitions().of(_members[k].row.strength, _members[k].row.strength_correction));
  std::ranges::sort(_in_time_order, {}, [&](std::uint32_t k) { return _members[k].row.snapshot; });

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
  const std::optional<std::vector<linalg::Extended>> visits = expected_visits(std::move(chain));
  if (!visits) return false;

  flow_through_cycle(*visits);
  Escape escape;
  for (std::size_t k = 0; k < _nodes.size(); ++k)
    escape.visits.push_back({_states[_members[_nodes[k]].state].id, (*visits)[k]});
  for (std::uint32_t k = 0; k < _states.size(); ++k) {
    _states[k].probability = 0;
    if (_states[k].member != outside || _flow[k].is_zero()) continue;
    escape.exits.push_back({_states[k].id, _flow[k]});
  }
  const bool better = static_cast<double>(_escape.returns() / escape.returns()) < 0.9;
  // While the set keeps closing, what leaks from it in many thin ways is likely to return as well.
  if (better && static_cast<double>(escape.returns()) > 1.5)
    _limits.threshold = std::max(_limits.threshold / 2, _least_threshold);
  for (std::uint32_t k = 0; k < _states.size(); ++k) {
    if (_states[k].member == outside) add_probability(k, static_cast<double>(_flow[k]));
  }
  if (better) _escape = std::move(escape);
  return true;
}

}  // namespace temporank::traps
