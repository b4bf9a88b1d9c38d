#include "temporank/traps/state_graph.hpp"

#include "temporank/linalg/rounding.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::traps {

double StateGraph::bytes_to_build(const walk::Walk& walk) {
  const double states = static_cast<double>(walk.size()) + static_cast<double>(walk.steps().activations());
  const Buffer<std::uint32_t>& contacts = walk.network().nodes.contacts;
  const double links = std::accumulate(contacts.begin(), contacts.end(), 0.0);
  return states > UINT32_MAX ? INFINITY : sizeof(State) * states + sizeof(StateLink) * links;
}

StateGraph::StateGraph(const walk::Walk& walk, const std::function<void(double)>& progress)
    : _steps(walk.steps()), _rank_bits(static_cast<StateId>(walk.comm().rank()) << 32U), _nodes(walk.size()) {
  const walk::StepList& steps = _steps.steps;
  const std::size_t count = _nodes + static_cast<std::size_t>(_steps.activations());
  std::size_t most_links = 0;
  for (const walk::Step& step : steps)
    most_links += 2 * (step.pairs.size() + step.edges.size()) + step.out.size();
  _links.reserve(most_links);
  _states.reserve(count);
  for (std::uint32_t node = 0; node < _nodes; ++node) _states.push_back({node, node, 0, 0, 0});

  // Going back in time, the `next` of a node's starting state is always the node's earliest state so far.
  walk::Arcs<StateId> arcs(walk.network());
  Buffer<std::uint32_t> state_of(_nodes);
  Buffer<LooseLink> loose;
  const auto add_step = [&](std::size_t k) {
    const walk::Step step = steps[k];
    const std::size_t first_state = _states.size();
    step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
      state_of[node] = static_cast<std::uint32_t>(_states.size());
      _states.push_back({node, _states[node].next, strength, static_cast<std::uint32_t>(k), 0});
    });
    loose.clear();
    arcs.for_each(
        step, [&](const walk::ActiveNode& target) { return id(_states[target.node].next); },
        [&](const walk::Arc& arc, StateId target) {
          loose.push_back({state_of[arc.source], {target, arc.weight}});
        });
    add_links(first_state, loose);
    for (std::size_t state = first_state; state < _states.size(); ++state)
      _states[_states[state].node].next = static_cast<std::uint32_t>(state);
  };
  constexpr std::int64_t parts = 32;
  std::size_t past = steps.size();
  for (std::int64_t part = parts; part-- > 0;) {
    progress(static_cast<double>(_states.size()) / static_cast<double>(count));
    for (const std::size_t first = steps.lower_bound(part * (walk.snapshots() / parts + 1)); past > first;)
      add_step(--past);
  }
}

/// Groups the links of one step by state, and adds up the repeats of a link while their sum is exact.
void StateGraph::add_links(std::size_t first_state, const Buffer<LooseLink>& loose) {
  const std::span<State> states = std::span(_states).subspan(first_state);
  const std::size_t first_link = _links.size();
  for (const LooseLink& one : loose) ++_states[one.source].links_end;
  std::size_t end = first_link;
  for (State& state : states) end += std::exchange(state.links_end, end);
  _links.resize(end);
  for (const LooseLink& one : loose) _links[_states[one.source].links_end++] = one.link;

  StateLink* kept = _links.data() + first_link;
  StateLink* begin = kept;
  for (State& state : states) {
    StateLink* past = _links.data() + state.links_end;
    if (past - begin > 1)
      std::sort(begin, past, [](const StateLink& a, const StateLink& b) { return a.target < b.target; });
    for (const StateLink* link = begin; link != past; ++link) {
      if (link != begin && kept[-1].target == link->target &&
          linalg::sum_error(kept[-1].weight, link->weight) == 0) {
        kept[-1].weight += link->weight;
      } else {
        *kept++ = *link;
      }
    }
    state.links_end = static_cast<std::uint64_t>(kept - _links.data());
    begin = past;
  }
  _links.resize(static_cast<std::size_t>(kept - _links.data()));
}

StateRow StateGraph::row(std::uint32_t index) const {
  const State& state = _states[index];
  return {index < _nodes ? StateRow::cycle_start : _steps.steps.snapshot(state.step), id(state.next),
          _steps.strengths[state.strength], _steps.strength_correction(state.strength),
          static_cast<std::uint32_t>(links(index).size())};
}

std::span<const StateLink> StateGraph::links(std::uint32_t index) const {
  return {_links.data() + (index == 0 ? 0 : _states[index - 1].links_end),
          _links.data() + _states[index].links_end};
}

}  // namespace temporank::traps
