// One template, `cycle`, applies R in every number type. Doubles and floats go through the walk's snapshot
// matrices, and the wider types through a `walk::Pass`.
#include "temporank/solve/traps/reduced_chain.hpp"

#include "temporank/linalg/pack.hpp"

namespace temporank::solve {

ReducedChain::Scatter::Scatter(const parallel::Comm& comm, const StateGraph& graph, const Escapes& escapes,
                               std::vector<Escape::Share> Escape::*shares) {
  Buffer<StateId> states;
  for (const auto& [node, escape] : escapes) {
    for (const Escape::Share& share : escape.*shares) {
      sources.push_back(node);
      states.push_back(share.state);
      amounts.push_back(share.amount);
    }
  }
  router.emplace(comm, states.size(), [&](std::size_t k) { return rank_of_state(states[k]); });
  for (const std::uint32_t index : router->send([&](std::size_t k) { return index_of_state(states[k]); })) {
    // Walkers that escape to the start of the cycle arrive after its last step.
    const std::int64_t snapshot = graph.row(index).snapshot;
    targets.push_back({snapshot == StateRow::cycle_start ? INT64_MAX : snapshot, graph.node(index),
                       static_cast<std::uint32_t>(targets.size())});
  }
  std::ranges::sort(targets, {},
                    [](const Target& target) { return std::pair(target.snapshot, target.entry); });
}

ReducedChain::ReducedChain(const walk::Walk& walk, const parallel::Groups& groups)
    : _walk(walk), _groups(groups) {
  if (walk.has_inflow())
    _group_inflows = groups.sums_of([&](std::size_t i) { return linalg::Extended(walk.inflow()[i]); });
}

ReducedChain::ReducedChain(const walk::Walk& walk, const parallel::Groups& groups, const StateGraph& graph,
                           const Escapes& escapes)
    : ReducedChain(walk, groups) {
  _exits.emplace(walk.comm(), graph, escapes, &Escape::exits);
  _visits.emplace(walk.comm(), graph, escapes, &Escape::visits);
  for (const auto& [node, escape] : escapes) {
    _trapped.push_back(node);
    linalg::Extended cycles;
    for (const Escape::Share& visit : escape.visits) cycles += visit.amount;
    _teleport_probabilities.push_back(cycles * walk.jump_in_cycle());
  }
}

/// Returns, for each group, the mass that teleports in a cycle, divided by the group's inflow. A walker on a
/// trapped node may teleport in any of the cycles that it skips. Collective.
template <class T>
Buffer<T> ReducedChain::teleporting(std::span<const T> x) const {
  const auto untrapped_probability = linalg::factor_for<T>(_walk.jump_in_cycle());
  std::size_t next = 0;
  Buffer<T> sums = _groups.sums_of([&](std::size_t i) {
    const bool is_trapped = next < _trapped.size() && _trapped[next] == i;
    return x[i] *
           (is_trapped ? linalg::factor_for<T>(_teleport_probabilities[next++]) : untrapped_probability);
  });
  for (std::size_t group = 0; group < sums.size(); ++group) {
    if (!_group_inflows[group].is_zero())
      sums[group] = sums[group] * linalg::factor_for<T>(linalg::Extended(1) / _group_inflows[group]);
  }
  return sums;
}

/// Moves all walkers on the source of each redirection to its destination. Collective.
template <class T>
void ReducedChain::follow_redirections(std::span<T> x) const {
  if (_redirections.empty()) return;
  std::vector<std::int64_t> sources;
  sources.reserve(_redirections.size());
  for (const Redirection& one : _redirections) sources.push_back(one.from);
  const std::vector<T> values = values_at<T>(_walk, x, sources);
  for (std::size_t k = 0; k < values.size(); ++k) {
    const auto from = static_cast<std::size_t>(_redirections[k].from - _walk.network().nodes.first);
    const auto to = static_cast<std::size_t>(_redirections[k].to - _walk.network().nodes.first);
    if (from < x.size()) x[from] = T{};
    if (to < x.size()) x[to] = x[to] + values[k];
  }
}

/// Replaces x by x R. `propagate(before_step)` must do to x what `Walk::propagate` does. The walkers on
/// trapped nodes are taken out first, and each is added at its exit just before the step of that state.
template <class T, class Propagate>
void ReducedChain::cycle(std::span<T> x, const Propagate& propagate) const {
  const Buffer<T> teleported = _walk.has_inflow() ? teleporting<T>(x) : Buffer<T>();
  if (_exits) {
    const Buffer<T> escaping = _exits->router->send(
        [&](std::size_t k) { return x[_exits->sources[k]] * linalg::factor_for<T>(_exits->amounts[k]); });
    for (const std::uint32_t node : _trapped) x[node] = T{};
    auto next = _exits->targets.begin();
    const auto add_escaping = [&](std::int64_t snapshot) {
      for (; next != _exits->targets.end() && next->snapshot <= snapshot; ++next)
        x[next->node] = x[next->node] + escaping[next->entry];
    };
    propagate(add_escaping);
    add_escaping(INT64_MAX);
  } else {
    propagate({});
  }
  for (std::size_t i = 0; i < _walk.inflow().size(); ++i)
    x[i] = x[i] + teleported[_groups.of(i)] * _walk.inflow()[i];
  follow_redirections(x);
}

/// Applies R in a number type that the snapshot matrices do not take.
template <class T, class Table>
void ReducedChain::cycle_by_pass(std::span<T> x, walk::Pass<T, Table> pass) const {
  cycle(x, [&](const walk::BeforeStep& before_step) {
    _walk.forward(pass, x, 0, _walk.snapshots(), before_step);
  });
}

/// Applies R to one or two interleaved vectors. `cycle` sees the values of a node as one `Pack`.
template <class Real>
void ReducedChain::cycle_by_matrices(std::span<Real> x, std::size_t width) const {
  const auto propagate = [&](const walk::BeforeStep& before_step) { _walk.propagate(x, width, before_step); };
  linalg::with_packs(x, width, [&](auto packs) { cycle(packs, propagate); });
}

void ReducedChain::multiply(std::span<double> x, std::size_t width) const {
  cycle_by_matrices(x, width);
}

void ReducedChain::multiply(std::span<float> x, std::size_t width) const {
  cycle_by_matrices(x, width);
}

void ReducedChain::multiply(std::span<linalg::WideDouble> x) const {
  const linalg::LogEvent event("WideCycle");
  for (std::size_t k = _wide_transitions.size(); k < _walk.steps().strengths.size(); ++k) {
    const walk::TransitionOf<linalg::Extended> exact = _walk.extended_transitions()[k];
    _wide_transitions.push_back({linalg::to_wide_double(exact.stay), linalg::to_wide_double(exact.move),
                                 linalg::to_wide_double(exact.leave)});
  }
  using Table = std::span<const walk::TransitionOf<linalg::WideDouble>>;
  cycle_by_pass(
      x, walk::Pass<linalg::WideDouble, Table>(_walk.comm(), _walk.network().directed, _wide_transitions));
}

void ReducedChain::multiply(std::span<linalg::Extended> x) const {
  const linalg::LogEvent event("ExtendedCycle");
  cycle_by_pass(x, _walk.extended_pass());
}

void ReducedChain::expand(std::span<linalg::Extended> x) const {
  if (!_visits) return;
  const Buffer<linalg::Extended> visits =
      _visits->router->send([&](std::size_t k) { return x[_visits->sources[k]] * _visits->amounts[k]; });
  for (const std::uint32_t node : _trapped) x[node] = {};
  for (const Scatter::Target& target : _visits->targets) x[target.node] += visits[target.entry];
}

}  // namespace temporank::solve
