#include "temporank/solve/trap_set.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/solve/preconditioner.hpp"
#include "temporank/traps/structure.hpp"

namespace temporank::solve {
namespace {

/// No run searches more often than this, which bounds its work.
constexpr double most_searches = 100;

double sum_at(const parallel::Comm& comm, std::span<const double> values,
              std::span<const std::uint32_t> nodes) {
  double sum = 0;
  for (const std::uint32_t node : nodes) sum += values[node];
  return comm.sum(sum);
}

}  // namespace

TrapSet::TrapSet(const walk::Walk& walk, const Domain& domain, CycleBudget& budget, const std::string& prefix)
    : _walk(walk),
      _domain(domain),
      _budget(budget),
      _levels(budget.checkpoint().vector(prefix + "trap_level")),
      _root_flags(budget.checkpoint().vector(prefix + "root")),
      _searches(budget.checkpoint().number(prefix + "trap_searches")) {
  if (walk.comm().any(!_levels.empty()) && has_graph()) {
    for (std::size_t level = 0; level < traps::search_levels.size(); ++level) {
      Buffer<std::uint32_t> nodes;
      for (std::uint32_t i = 0; i < _levels.size(); ++i) {
        if (_levels[i] == static_cast<double>(level + 1)) nodes.push_back(i);
      }
      search(nodes, level);
    }
  }
  rebuild();
}

bool TrapSet::has_graph() {
  if (_graph || _out_of_memory) return !_out_of_memory;
  _out_of_memory =
      _walk.comm().any(traps::StateGraph::bytes_to_build(_walk) > runtime::available_memory(_walk.comm()));
  if (_out_of_memory) {
    _budget.report().warn(
        "the network may have traps, and there is no memory to search for them; use more hosts");
    return false;
  }
  const runtime::Phase phase(_budget.report(), "traps");
  _graph.emplace(_walk, [&](double done) {
    _budget.report().progress("unrolling the cycle", done);
    _budget.checkpoint().save_if_due();
  });
  _lazy_returns = inverse_move_probability(_walk);
  // A node that moves very rarely is better eliminated: its change in a cycle is lost in rounding.
  for (double& returns : _lazy_returns) returns = std::min(returns, 1e3);
  return true;
}

/// Keeps each new escape that accounts for clearly more returns than its node had. Returns the nodes at which
/// it accounts for so many more that it must have opened a trap.
Buffer<std::uint32_t> TrapSet::search(std::span<const std::uint32_t> nodes, std::size_t level) {
  const runtime::Phase phase(_budget.report(), "traps");
  Buffer<std::uint32_t> improved;
  _levels.resize(_walk.size(), 0.0);
  traps::search_for_traps(
      _walk, *_graph, nodes, traps::search_levels[level],
      [&](std::uint32_t node, traps::Escape escape) {
        const auto known = _escapes.find(node);
        const linalg::Extended before =
            known == _escapes.end() ? linalg::Extended(_lazy_returns[node]) : known->second.returns();
        const auto gain = static_cast<double>(escape.returns() / before);
        if (gain < 1.5) return;
        _escapes[node] = std::move(escape);
        _levels[node] = static_cast<double>(level + 1);
        if (gain > 5) improved.push_back(node);
      },
      [&](double done) {
        _budget.report().progress("searching for traps", done, fmt::format("level {}", level + 1));
        _budget.checkpoint().save_if_due();
      });
  return improved;
}

/// Shallow traps alone do not repay the relative refinement that elimination needs, so they are let go.
bool TrapSet::search_all() {
  Buffer<std::uint32_t> nodes;
  for (std::uint32_t i = 0; i < _walk.size(); ++i) {
    if (_domain.contains(i)) nodes.push_back(i);
  }
  search(nodes, 0);
  ++_searches;
  const bool deep = _walk.comm().any(std::ranges::any_of(_escapes, [&](const auto& one) {
    return static_cast<double>(one.second.returns()) > 8 * _lazy_returns[one.first];
  }));
  if (!deep) {
    _escapes.clear();
    release(_levels);
  }
  return deep;
}

bool TrapSet::search_by_structure() {
  if (_searches > 0) return false;
  const auto may_go_on = [&] {
    _budget.checkpoint_if_due();
    _budget.report().progress("testing for traps", 0, fmt::format("cycle {}", _budget.cycles()));
    if (_budget.left() < 1) return false;
    _budget.count();
    return true;
  };
  const bool changed = traps::may_have_traps(
                           _walk, [&](std::size_t node) { return _domain.contains(node); }, may_go_on) &&
                       _budget.left() > 2 && has_graph() && search_all();
  if (changed) rebuild();
  return changed;
}

/// One node with a full escape opens a trap, so the others that its walkers often visit need no search.
void TrapSet::clear_weights_near(std::span<const std::uint32_t> nodes, Buffer<double>& weights) const {
  Buffer<traps::StateId> near;
  for (const std::uint32_t node : nodes) {
    const traps::Escape& escape = _escapes.at(node);
    for (const traps::Escape::Share& visit : escape.visits) {
      if (static_cast<double>(visit.amount / escape.returns()) > 1e-3) near.push_back(visit.state);
    }
  }
  const parallel::Router router(_walk.comm(), near.size(),
                                [&](std::size_t k) { return traps::rank_of_state(near[k]); });
  for (const std::uint32_t node : router.send([&](std::size_t k) { return traps::index_of_state(near[k]); }))
    weights[node] = 0;
}

/// Draws nodes in proportion to `weights`, as many as a fixed amount of work allows. It stays at a level, and
/// doubles the sample, while most searches there succeed.
bool TrapSet::search_sample(Buffer<double> weights, bool stalled) {
  const parallel::Comm& comm = _walk.comm();
  const double first_total = comm.sum(parallel::sum_of(weights));
  double total = first_total;
  double explained = 0;
  std::uint64_t draw = static_cast<std::uint64_t>(_searches) << 32U;
  for (std::size_t level = 1; level < traps::search_levels.size(); ++level) {
    const traps::NeighbourhoodLimits& limits = traps::search_levels[level];
    double sample = (20 * static_cast<double>(comm.sum(_graph->entries())) + 1e8) /
                    static_cast<double>(limits.entries * limits.nodes);
    for (bool fruitful = true; fruitful && total > 0.1 * first_total; sample *= 2) {
      Buffer<std::uint32_t> nodes;
      const std::uint64_t seed = mix(++draw);
      for (std::uint32_t i = 0; i < weights.size(); ++i) {
        const double chance = sample * weights[i] / total;
        if (chance > 1e-9 && unit_interval(hash_text(_walk.network().nodes.labels[i], seed)) < chance)
          nodes.push_back(i);
      }
      const double tried = sum_at(comm, weights, nodes);
      const Buffer<std::uint32_t> improved = search(nodes, level);
      fruitful = sum_at(comm, weights, improved) > 0.5 * tried;
      clear_weights_near(improved, weights);
      total = comm.sum(parallel::sum_of(weights));
      explained = 1 - total / first_total;
    }
  }
  return explained > (stalled ? 1e-3 : 0.2);
}

/// A slow mode has no mass, so it is positive in one trap and negative in another. Both get a root.
bool TrapSet::add_roots(std::span<const double> scores) {
  struct Candidate {
    double score = 0;
    std::int64_t number = -1;
    std::int64_t group = 0;
    double sign = 0;
  };
  const parallel::Groups& groups = _domain.groups();
  const std::int64_t first = _walk.network().nodes.first;
  const auto best = [&](auto score_of) {
    Candidate own;
    for (std::size_t i = 0; i < scores.size(); ++i) {
      if (score_of(i) > own.score)
        own = {score_of(i), first + static_cast<std::int64_t>(i), groups.name(groups.of(i)),
               std::copysign(1.0, scores[i])};
    }
    return std::ranges::max(_walk.comm().gather(own), {}, &Candidate::score);
  };
  const Candidate high = best([&](std::size_t i) { return std::abs(scores[i]); });
  const Candidate low = best(
      [&](std::size_t i) { return groups.name(groups.of(i)) == high.group ? -high.sign * scores[i] : 0; });
  _root_flags.resize(_walk.size(), 0.0);
  if (low.number < 0 || _walk.comm().sum(parallel::sum_of(_root_flags)) + 2 > most_roots) return false;
  bool added = false;
  for (const std::int64_t number : {high.number, low.number}) {
    const auto node = static_cast<std::size_t>(number - first);
    if (node < _root_flags.size()) added = std::exchange(_root_flags[node], 1.0) == 0 || added;
  }
  return _walk.comm().any(added);
}

bool TrapSet::search_slow_modes(Buffer<double> modes, bool stalled) {
  if (_searches >= most_searches) return false;
  const parallel::Comm& comm = _walk.comm();
  // A few cycles damp the fast modes, and move the slow ones from the ways into a trap to the trap itself.
  for (int cycle = 0; cycle < (stalled ? 12 : 2) && _budget.left() > 2; ++cycle) {
    _chain->multiply(modes, 1);
    _budget.count();
    _budget.checkpoint_if_due();
  }
  Buffer<double> weights(modes.size());
  double fourth_powers = 0;
  for (std::size_t i = 0; i < modes.size(); ++i) {
    weights[i] = modes[i] * modes[i];
    fourth_powers += weights[i] * weights[i];
  }
  // This is the number of nodes that the modes live on. Slow diffusion spreads them over a third of all.
  const double participation = std::pow(comm.sum(parallel::sum_of(weights)), 2) / comm.sum(fourth_powers);
  const bool local = participation < std::max(0.1 * static_cast<double>(_domain.count_nodes(comm)), 20.0);
  if (!(local || stalled) || !has_graph()) return false;
  const bool changed = (_searches == 0 && search_all()) || search_sample(std::move(weights), stalled) ||
                       (stalled && add_roots(modes));
  ++_searches;
  if (changed) rebuild();
  return changed;
}

void TrapSet::rebuild() {
  const parallel::Comm& comm = _walk.comm();
  const parallel::Groups& groups = _domain.groups();
  _trapped = comm.sum(count_of(_escapes));
  if (_trapped > 0) {
    _chain.emplace(_walk, groups, *_graph, _escapes);
  } else {
    _chain.emplace(_walk, groups);
  }
  // A root's place in its list follows from its label, so that a checkpoint suits any rank count.
  std::vector<std::array<std::int64_t, 3>> roots;  // the group, the label's hash, and the node's number
  for (std::size_t i = 0; i < _root_flags.size(); ++i) {
    if (_root_flags[i] == 0) continue;
    roots.push_back({groups.name(groups.of(i)),
                     static_cast<std::int64_t>(hash_text(_walk.network().nodes.labels[i])),
                     _walk.network().nodes.first + static_cast<std::int64_t>(i)});
  }
  roots = comm.join(roots);
  std::ranges::sort(roots);
  _roots.clear();
  for (std::size_t k = 0; k < roots.size(); ++k) {
    if (k == 0 || roots[k][0] != roots[k - 1][0]) _roots.emplace_back();
    _roots.back().push_back(roots[k][2]);
  }
}

}  // namespace temporank::solve
