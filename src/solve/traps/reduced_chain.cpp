// One template, `cycle`, applies R in every number type. Doubles and floats go through the walk's snapshot
// matrices, and the wider types through a `walk::Pass`. The chains on the roots are tiny, so every rank holds
// and solves all of them.
#include "temporank/solve/traps/reduced_chain.hpp"

#include "temporank/linalg/pack.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/solve/direct/gth.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::solve {
namespace {

/// The share of the walkers on a trapped node that follow P, and the share that escape. Both are exact.
constexpr double following_share = 0x1p-30;
constexpr double escaping_share = 1 - following_share;

/// Returns, on every rank, the entries of x at a few nodes, which are given by their global numbers.
/// Collective.
template <class T>
std::vector<T> values_at(const walk::Walk& walk, std::span<const T> x,
                         const std::vector<std::int64_t>& numbers) {
  struct Found {
    std::size_t position;
    T value;
  };
  std::vector<Found> own;
  for (std::size_t k = 0; k < numbers.size(); ++k) {
    const auto node = static_cast<std::size_t>(numbers[k] - walk.network().nodes.first);
    if (node < x.size()) own.push_back({k, x[node]});  // an earlier rank's node wraps to a huge index
  }
  std::vector<T> values(numbers.size());
  for (const Found& found : walk.comm().join(own)) values[found.position] = found.value;
  return values;
}

/// Returns, for each group that has roots, the chain that says at which root each excursion ends. A walker
/// counts as absorbed when it comes back to the first root. `chain` must have no redirections. Collective.
std::vector<AbsorbingChain> chains_between_roots(const ReducedChain& chain, const Roots& roots,
                                                 const std::vector<Buffer<linalg::Extended>>& excursions) {
  const walk::Walk& walk = chain.walk();
  std::vector<AbsorbingChain> between_roots;
  between_roots.reserve(roots.size());
  for (const auto& of_group : roots) between_roots.emplace_back(of_group.size());
  for (std::size_t from = 0; from < excursions.size() && !roots.empty(); ++from) {
    runtime::stop_if_requested(walk.comm());
    Buffer<linalg::Extended> next = excursions[from];
    chain.multiply(next);
    for (std::size_t g = 0; g < roots.size(); ++g) {
      if (from >= roots[g].size()) continue;
      // The entries are flows, which are not scaled to probabilities. The expected visits then come out as
      // the weights of the excursions, whatever the scale of each.
      const std::vector<linalg::Extended> flows = values_at<linalg::Extended>(walk, next, roots[g]);
      between_roots[g].absorbed[from] = flows[0];
      for (std::size_t to = 1; to < flows.size(); ++to) between_roots[g].move(from, to) = flows[to];
    }
  }
  return between_roots;
}

}  // namespace

ReducedChain::Scatter::Scatter(const parallel::Comm& comm, const StateGraph& graph, const Escapes& escapes,
                               std::vector<Escape::Share> Escape::*shares) {
  Buffer<StateId> states;
  for (const auto& [node, escape] : escapes) {
    for (const Escape::Share& share : escape.*shares) {
      sources.push_back(node);
      states.push_back(share.state);
      amounts.push_back(share.amount * escaping_share);
    }
  }
  router.emplace(comm, states.size(), [&](std::size_t k) { return parallel::rank_of(states[k]); });
  for (const std::uint32_t index :
       router->send([&](std::size_t k) { return parallel::index_of(states[k]); })) {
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
    linalg::Extended cycles(following_share);
    for (const Escape::Share& visit : escape.visits) cycles += visit.amount * escaping_share;
    _teleport_probabilities.push_back(cycles * walk.jump_in_cycle());
  }
}

/// Returns, for each group, the mass that teleports in a cycle, divided by the group's inflow. A walker on a
/// trapped node may teleport in any of the cycles that it skips. Each node's part of that mass is put in
/// `by_node`, unless that is empty. Collective.
template <class T>
Buffer<T> ReducedChain::teleporting(std::span<const T> x, std::span<T> by_node) const {
  const auto untrapped_probability = linalg::factor_for<T>(_walk.jump_in_cycle());
  std::size_t next = 0;
  Buffer<T> sums = _groups.sums_of([&](std::size_t i) {
    const bool is_trapped = next < _trapped.size() && _trapped[next] == i;
    const T leaving =
        x[i] * (is_trapped ? linalg::factor_for<T>(_teleport_probabilities[next++]) : untrapped_probability);
    if (!by_node.empty()) by_node[i] = leaving;
    return leaving;
  });
  for (std::size_t group = 0; group < sums.size(); ++group) {
    if (!_group_inflows[group].is_zero())
      sums[group] = sums[group] * linalg::factor_for<T>(linalg::Extended(1) / _group_inflows[group]);
  }
  return sums;
}

/// Moves all walkers on the source of each redirection to its destination. They count among the losses and
/// gains of `flows`, unless that is null. Collective.
template <class T>
void ReducedChain::follow_redirections(std::span<T> x, Flows<T>* flows) const {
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
    if (flows != nullptr && from < x.size()) flows->losses[from] = flows->losses[from] + values[k];
    if (flows != nullptr && to < x.size()) flows->gains[to] = flows->gains[to] + values[k];
  }
}

/// Replaces x by x R. `propagate(before_step)` must do to x what `Walk::propagate` does. The walkers on
/// trapped nodes are taken out first, and each is added at its exit just before the step of that state.
template <class T, class Propagate>
void ReducedChain::cycle(std::span<T> x, const Propagate& propagate, Flows<T>* flows) const {
  const Buffer<T> teleported = _walk.has_inflow() ? teleporting<T>(x) : Buffer<T>();
  if (_exits) {
    const Buffer<T> escaping = _exits->router->send(
        [&](std::size_t k) { return x[_exits->sources[k]] * linalg::factor_for<T>(_exits->amounts[k]); });
    for (const std::uint32_t node : _trapped) x[node] = x[node] * following_share;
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
  follow_redirections(x, flows);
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

void ReducedChain::propagate(std::span<linalg::Pack<double, 2>> x,
                             const walk::BeforeStep& before_step) const {
  _walk.propagate(std::span(reinterpret_cast<double*>(x.data()), 2 * x.size()), 2, before_step);
}

void ReducedChain::propagate(std::span<linalg::WideDouble> x, const walk::BeforeStep& before_step) const {
  const linalg::LogEvent event("WideCycle");
  for (std::size_t k = _wide_transitions.size(); k < _walk.steps().strengths.size(); ++k) {
    const walk::TransitionOf<linalg::Extended> exact = _walk.extended_transitions()[k];
    _wide_transitions.push_back({linalg::to_wide_double(exact.stay), linalg::to_wide_double(exact.move),
                                 linalg::to_wide_double(exact.leave)});
  }
  using Table = std::span<const walk::TransitionOf<linalg::WideDouble>>;
  walk::Pass<linalg::WideDouble, Table> pass(_walk.comm(), _walk.network().directed, _wide_transitions);
  _walk.forward(pass, x, 0, _walk.snapshots(), before_step);
}

void ReducedChain::multiply(std::span<linalg::WideDouble> x) const {
  cycle(x, [&](const walk::BeforeStep& before_step) { propagate(x, before_step); });
}

void ReducedChain::multiply(std::span<linalg::Extended> x) const {
  const linalg::LogEvent event("ExtendedCycle");
  auto pass = _walk.extended_pass();
  cycle(x, [&](const walk::BeforeStep& before_step) {
    _walk.forward(pass, x, 0, _walk.snapshots(), before_step);
  });
}

std::size_t ReducedChain::most_moves() const {
  std::size_t count = _exits ? _exits->sources.size() : 0;
  for (const walk::Step& step : _walk.steps().steps)
    count += 2 * (step.pairs.size() + step.edges.size()) + step.out.size() + step.half_edges.size();
  return count;
}

Moves ReducedChain::moves() const {
  const int rank = _walk.comm().rank();
  Moves moves;
  if (_exits) {
    moves.targets.resize(_exits->targets.size());
    for (const Scatter::Target& target : _exits->targets)
      moves.targets[target.entry] = parallel::place_of(rank, target.node);
    moves = {_exits->sources, _exits->router->reply(std::move(moves.targets))};
  }
  moves.sources.reserve(most_moves());
  moves.targets.reserve(most_moves());
  walk::Arcs<parallel::Place>(_walk.network(), _walk.steps())
      .for_each([rank](const walk::ActiveNode& target) { return parallel::place_of(rank, target.node); },
                [&](const walk::Arc& arc, parallel::Place target) {
                  moves.sources.push_back(arc.source);
                  moves.targets.push_back(target);
                });
  return moves;
}

template <class T>
void ReducedChain::multiply(std::span<T> x, std::span<const std::uint32_t> link_of_move,
                            Flows<T>* flows) const {
  if (flows == nullptr) return cycle(x, [&](const walk::BeforeStep& before) { propagate(x, before); });
  flows->gains.assign(x.size(), T{});
  flows->losses.assign(x.size(), T{});
  const Buffer<T> teleported = _walk.has_inflow() ? teleporting<T>(x, flows->losses) : Buffer<T>();
  for (std::size_t i = 0; i < _walk.inflow().size(); ++i)
    flows->gains[i] = teleported[_groups.of(i)] * _walk.inflow()[i];
  const std::uint32_t* link = link_of_move.data();
  const auto add = [&link, end = link + link_of_move.size(), sums = flows->links.data()](const T& flow) {
    constexpr std::ptrdiff_t ahead = 32;
    if (end - link > ahead) __builtin_prefetch(sums + link[ahead]);
    sums[*link] = sums[*link] + flow;
    ++link;
  };
  for (std::size_t k = 0; _exits && k < _exits->sources.size(); ++k)
    add(x[_exits->sources[k]] * linalg::factor_for<T>(_exits->amounts[k]));

  const walk::StepList& steps = _walk.steps().steps;
  const std::span<const walk::Transition> transitions = _walk.transitions();
  walk::Arcs<std::monostate> arcs(_walk.network(), _walk.steps());
  std::size_t next = 0;
  const auto propagate_and_measure = [&](const walk::BeforeStep& before_step) {
    propagate(x, [&](std::int64_t snapshot) {
      if (before_step) before_step(snapshot);
      for (; next < steps.size() && steps.snapshot(next) <= snapshot; ++next) {
        arcs.for_each(
            steps[next], [](const walk::ActiveNode& /*target*/) { return std::monostate(); },
            [&](const walk::Arc& arc, std::monostate /*target*/) {
              add(x[arc.source] * (transitions[arc.strength].move * arc.weight));
            });
      }
    });
  };
  cycle(x, propagate_and_measure, flows);
}

template void ReducedChain::multiply(std::span<linalg::WideDouble>, std::span<const std::uint32_t>,
                                     Flows<linalg::WideDouble>*) const;
template void ReducedChain::multiply(std::span<linalg::Pack<double, 2>>, std::span<const std::uint32_t>,
                                     Flows<linalg::Pack<double, 2>>*) const;

void ReducedChain::expand(std::span<linalg::Extended> x) const {
  if (!_visits) return;
  const Buffer<linalg::Extended> visits =
      _visits->router->send([&](std::size_t k) { return x[_visits->sources[k]] * _visits->amounts[k]; });
  for (const std::uint32_t node : _trapped) x[node] = x[node] * following_share;
  for (const Scatter::Target& target : _visits->targets) x[target.node] += visits[target.entry];
}

std::size_t count_excursions(const Roots& roots) {
  std::size_t count = 1;
  for (const auto& of_group : roots) count = std::max(count, of_group.size());
  return count;
}

std::vector<Redirection> redirections_for(const Roots& roots, std::size_t k) {
  std::vector<Redirection> redirections;
  for (const auto& of_group : roots) {
    const std::int64_t start = of_group[k < of_group.size() ? k : 0];
    for (const std::int64_t root : of_group) {
      if (root != start) redirections.push_back({root, start});
    }
  }
  return redirections;
}

std::optional<Buffer<linalg::Extended>> combine_excursions(ReducedChain& chain,
                                                           const parallel::Groups& groups, const Roots& roots,
                                                           std::vector<Buffer<linalg::Extended>> excursions) {
  const walk::Walk& walk = chain.walk();
  chain.redirect({});
  std::vector<AbsorbingChain> between_roots = chains_between_roots(chain, roots, excursions);

  Buffer<linalg::Extended> density = excursions[0];
  Buffer<std::int64_t> group_names(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i) group_names[i] = groups.name(groups.of(i));
  for (std::size_t g = 0; g < roots.size(); ++g) {
    const std::optional<std::vector<linalg::Extended>> weights = expected_visits(std::move(between_roots[g]));
    if (!weights) return {};
    const std::int64_t name = values_at<std::int64_t>(walk, group_names, roots[g])[0];
    for (std::size_t i = 0; i < density.size(); ++i) {
      if (group_names[i] != name) continue;
      density[i] = {};
      for (std::size_t k = 0; k < weights->size(); ++k) density[i] += excursions[k][i] * (*weights)[k];
    }
  }
  return density;
}

}  // namespace temporank::solve
