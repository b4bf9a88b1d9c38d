// The graph is built from the last step to the first, so that the states which an arc leads to exist before
// the arc does.
#include "temporank/solve/traps/state_graph.hpp"

#include "temporank/linalg/rounding.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::solve {

double StateGraph::bytes_to_build(const walk::Walk& walk) {
  const double states = static_cast<double>(walk.size()) + static_cast<double>(walk.steps().activations());
  const Buffer<std::uint32_t>& contacts = walk.network().nodes.contacts;
  const double arcs = std::accumulate(contacts.begin(), contacts.end(), 0.0);
  return states > UINT32_MAX ? INFINITY : sizeof(State) * states + sizeof(StateArc) * arcs;
}

StateGraph::StateGraph(const walk::Walk& walk, const std::function<void(double)>& progress)
    : _steps(walk.steps()), _rank_bits(parallel::place_of(walk.comm().rank(), 0)), _nodes(walk.size()) {
  const walk::StepList& steps = _steps.steps;
  const std::size_t count = _nodes + static_cast<std::size_t>(_steps.activations());
  std::size_t most_arcs = 0;
  for (const walk::Step& step : steps)
    most_arcs += 2 * (step.pairs.size() + step.edges.size()) + step.out.size();
  _arcs.reserve(most_arcs);
  _states.reserve(count);
  for (std::uint32_t node = 0; node < _nodes; ++node) _states.push_back({node, node, 0, 0, 0});

  // Going back in time, the `next` of a node's starting state is always the node's earliest state so far.
  walk::Arcs<StateId> step_arcs(walk.network(), walk.steps());
  Buffer<std::uint32_t> state_of(_nodes);
  Buffer<UnsortedArc> unsorted;
  const auto add_step = [&](std::size_t k) {
    const walk::Step step = steps[k];
    const std::size_t first_state = _states.size();
    step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
      state_of[node] = static_cast<std::uint32_t>(_states.size());
      _states.push_back({node, _states[node].next, strength, static_cast<std::uint32_t>(k), 0});
    });
    unsorted.clear();
    step_arcs.for_each(
        step, [&](const walk::ActiveNode& target) { return id(_states[target.node].next); },
        [&](const walk::Arc& arc, StateId target) {
          unsorted.push_back({state_of[arc.source], {target, arc.weight}});
        });
    add_arcs(first_state, unsorted);
    for (std::size_t state = first_state; state < _states.size(); ++state)
      _states[_states[state].node].next = static_cast<std::uint32_t>(state);
  };
  // `progress` may be collective, and the ranks have different steps. So it is called between fixed ranges of
  // snapshots, which all ranks share.
  constexpr std::int64_t parts = 32;
  std::size_t past = steps.size();
  for (std::int64_t part = parts; part-- > 0;) {
    progress(static_cast<double>(_states.size()) / static_cast<double>(count));
    for (const std::size_t first = steps.lower_bound(part * (walk.snapshots() / parts + 1)); past > first;)
      add_step(--past);
  }
}

/// Appends the arcs of one step, grouped by their source states, which start at `first_state`. Repeats of an
/// arc are merged as long as the sum of their weights is exact.
void StateGraph::add_arcs(std::size_t first_state, const Buffer<UnsortedArc>& unsorted) {
  const std::span<State> states = std::span(_states).subspan(first_state);
  const std::size_t first_arc = _arcs.size();
  // This is a counting sort. `arcs_end` holds first the count of a state, then its start, and at last its
  // end.
  for (const UnsortedArc& one : unsorted) ++_states[one.source].arcs_end;
  std::size_t end = first_arc;
  for (State& state : states) end += std::exchange(state.arcs_end, end);
  _arcs.resize(end);
  for (const UnsortedArc& one : unsorted) _arcs[_states[one.source].arcs_end++] = one.arc;

  // Each state's arcs are sorted by target, and repeats are merged in place.
  StateArc* kept = _arcs.data() + first_arc;
  StateArc* begin = kept;
  for (State& state : states) {
    StateArc* past = _arcs.data() + state.arcs_end;
    if (past - begin > 1)
      std::sort(begin, past, [](const StateArc& a, const StateArc& b) { return a.target < b.target; });
    for (const StateArc* arc = begin; arc != past; ++arc) {
      if (arc != begin && kept[-1].target == arc->target &&
          linalg::sum_error(kept[-1].weight, arc->weight) == 0) {
        kept[-1].weight += arc->weight;
      } else {
        *kept++ = *arc;
      }
    }
    state.arcs_end = static_cast<std::uint64_t>(kept - _arcs.data());
    begin = past;
  }
  _arcs.resize(static_cast<std::size_t>(kept - _arcs.data()));
}

StateRow StateGraph::row(std::uint32_t index) const {
  const State& state = _states[index];
  return {index < _nodes ? StateRow::cycle_start : _steps.steps.snapshot(state.step), id(state.next),
          _steps.strengths[state.strength], _steps.strength_correction(state.strength),
          static_cast<std::uint32_t>(arcs(index).size())};
}

std::span<const StateArc> StateGraph::arcs(std::uint32_t index) const {
  return {_arcs.data() + (index == 0 ? 0 : _states[index - 1].arcs_end),
          _arcs.data() + _states[index].arcs_end};
}

}  // namespace temporank::solve
