// A search is judged by the expected returns of a walker to its node, which is the factor by which
// eliminating the neighbourhood shortens the walker's stay.
#include "temporank/solve/traps/trap_set.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/solve/krylov/preconditioner.hpp"

namespace temporank::solve {
namespace {

/// No run searches more often than this, which bounds its work.
constexpr std::int64_t most_searches = 40;
/// A search that is not thorough starts only from nodes that swap their walkers in some snapshot, where the
/// chance to stay is below this.
constexpr double stay_in_swap = 1e-2;
/// The memory for each exit or visit of an escape, with its copy in the reduced chain.
constexpr double bytes_per_share = 200;

/// The preconditioner is credited with at most this many returns. A node that moves even more rarely is
/// better eliminated, because its change in a cycle is lost in rounding.
constexpr double most_returns_by_staying = 1e3;
/// A new escape is kept if it multiplies the returns that were known for its node by at least this.
constexpr double gain_to_keep = 1.5;
/// If it multiplies them by more than this, it is taken to have opened a trap.
constexpr double gain_of_opened_trap = 5;
/// The search of all nodes counts only if it multiplies the returns of some node by more than this.
constexpr double gain_of_deep_trap = 8;
/// A node belongs to an opened trap if the trap's walker visits it this often for each return.
constexpr double visits_within_trap = 1e-3;

/// The first sample at a level may cost this much work for each entry of the state graph, plus a fixed
/// amount. The search of one node is reckoned as the level's entries times its nodes.
constexpr double sample_work_per_entry = 20;
constexpr double fixed_sample_work = 1e8;
/// Sampling ends when no more than this share of the modes' weight lies outside the opened traps.
constexpr double unexplained_share_to_stop = 0.1;
/// The chain is changed if the opened traps hold more than this share of the weight. Much less is enough if
/// the solver has stalled, since it then has no progress to lose.
constexpr double explained_share_to_restart = 0.2;
constexpr double explained_share_if_stalled = 1e-3;

/// The cycles that are applied to the slow modes before they are located.
constexpr int smoothing_cycles = 2;
constexpr int smoothing_cycles_if_stalled = 12;
/// Modes are concentrated if they cover less than this share of the nodes, or fewer than this many nodes.
constexpr double concentrated_share = 0.1;
constexpr double concentrated_nodes = 20;

/// Sums `values` at the given nodes, over all ranks. Collective.
double sum_at(const parallel::Comm& comm, std::span<const double> values,
              std::span<const std::uint32_t> nodes) {
  double sum = 0;
  for (const std::uint32_t node : nodes) sum += values[node];
  return comm.sum(sum);
}

/// `may_have_traps` gives up after twice the cycles that a network which mixes needs.
constexpr int most_test_cycles = 6;

/// The set of marks that a node can reach without an improbable move, with one bit for each mark. It is a
/// number type for `walk::Pass`.
struct ReachedMarks {
  std::uint64_t bits;
  ReachedMarks operator*(double factor) const { return {factor >= improbable ? bits : 0}; }
  ReachedMarks operator+(const ReachedMarks& other) const { return {bits | other.bits}; }
};

}  // namespace

TrapSet::TrapSet(const walk::Walk& walk, const Domain& domain, CycleBudget& budget, TrapState& state)
    : _walk(walk), _domain(domain), _budget(budget), _state(state) {
  if (walk.comm().any(!_state.levels.empty()) && ensure_graph()) {
    for (std::size_t level = 0; level < search_levels.size(); ++level) {
      Buffer<std::uint32_t> nodes;
      for (std::uint32_t i = 0; i < _state.levels.size(); ++i) {
        if (_state.levels[i] == level + 1) nodes.push_back(i);
      }
      search(nodes, level);
    }
  }
  rebuild();
}

/// Ends all searching, and returns true.
bool TrapSet::run_out_of_memory() {
  _budget.report().warn(
      "the network may have traps, and there is no memory to search for them all; use more hosts");
  return _out_of_memory = true;
}

/// Builds the state graph when it is first needed. Returns false if there is no memory for a search.
bool TrapSet::ensure_graph() {
  if (_graph || _out_of_memory) return !_out_of_memory;
  if (!runtime::has_room(_walk.comm(), StateGraph::bytes_to_build(_walk))) return !run_out_of_memory();
  const runtime::Phase phase(_budget.report(), "traps");
  _graph.emplace(_walk, [&](double done) {
    _budget.report().progress("unrolling the cycle", done);
    _budget.checkpoint().save_if_due();
  });
  _returns_by_staying = inverse_move_probability(_walk);
  for (double& returns : _returns_by_staying) returns = std::min(returns, most_returns_by_staying);
  return true;
}

/// Searches from `nodes` at one level, and keeps each new escape that accounts for clearly more returns than
/// its node had. Returns the nodes at which it accounts for so many more that it must have opened a trap.
Buffer<std::uint32_t> TrapSet::search(std::span<const std::uint32_t> nodes, std::size_t level) {
  const runtime::Phase phase(_budget.report(), "traps");
  Buffer<std::uint32_t> improved;
  _state.levels.resize(_walk.size(), 0);
  double room = runtime::available_memory(_walk.comm());
  search_for_traps(
      _walk, *_graph, nodes, search_levels[level],
      [&](std::uint32_t node, Escape escape) {
        const auto known = _escapes.find(node);
        const linalg::Extended before =
            known == _escapes.end() ? linalg::Extended(_returns_by_staying[node]) : known->second.returns();
        const auto gain = static_cast<double>(escape.returns() / before);
        if (gain < gain_to_keep) return;
        room -= bytes_per_share * static_cast<double>(escape.exits.size() + escape.visits.size());
        if (room < 0) return;
        _escapes[node] = std::move(escape);
        _state.levels[node] = static_cast<std::uint8_t>(level + 1);
        if (gain > gain_of_opened_trap) improved.push_back(node);
      },
      [&](double done) {
        _budget.report().progress("searching for traps", done, fmt::format("level {}", level + 1));
        _budget.checkpoint().save_if_due();
      });
  if (_walk.comm().any(room < 0)) run_out_of_memory();
  return improved;
}

/// Searches from every node at the cheapest level, and returns whether it found a deep trap. If not, it drops
/// all escapes, because shallow traps alone do not repay the relative refinement that elimination needs.
bool TrapSet::search_all() {
  std::vector<bool> wanted(_walk.size(), _state.thorough != 0);
  _walk.steps().for_each_activation(
      [&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
        if (_walk.transitions()[strength].stay < stay_in_swap) wanted[node] = true;
      });
  Buffer<std::uint32_t> nodes;
  for (std::uint32_t i = 0; i < _walk.size(); ++i) {
    if (wanted[i] && _domain.contains(i)) nodes.push_back(i);
  }
  search(nodes, 0);
  ++_state.searches;
  const bool deep = _walk.comm().any(std::ranges::any_of(_escapes, [&](const auto& one) {
    return static_cast<double>(one.second.returns()) > gain_of_deep_trap * _returns_by_staying[one.first];
  }));
  if (!deep) {
    _escapes.clear();
    release(_state.levels);
  }
  return deep;
}

bool TrapSet::search_by_structure() {
  if (_state.searches > 0 || !_walk.rule().follows_links) return false;
  // A trap that aggregation cannot see needs two swaps in a cycle.
  if (_state.thorough == 0 && (!has_swaps(_walk) || _walk.network().busy_snapshots == 1)) return false;
  const auto may_go_on = [&] {
    _budget.checkpoint_if_due();
    _budget.report().progress("testing for traps", 0, fmt::format("cycle {}", _budget.cycles()));
    if (_budget.left() < 1) return false;
    _budget.count();
    return true;
  };
  const bool changed = may_have_traps(
                           _walk, [&](std::size_t node) { return _domain.contains(node); }, may_go_on) &&
                       _budget.left() > 2 && ensure_graph() && search_all();
  if (changed) rebuild();
  return changed;
}

bool TrapSet::search_thoroughly() {
  _state.thorough = 1;
  _state.searches = 0;
  return search_by_structure();
}

/// Zeroes the weights of the nodes that the walkers from `nodes` often visit. One node with a full escape is
/// enough to open a trap, so the others in that trap need no search.
void TrapSet::clear_weights_near(std::span<const std::uint32_t> nodes, Buffer<double>& weights) const {
  Buffer<StateId> near;
  for (const std::uint32_t node : nodes) {
    const Escape& escape = _escapes.at(node);
    for (const Escape::Share& visit : escape.visits) {
      if (static_cast<double>(visit.amount / escape.returns()) > visits_within_trap)
        near.push_back(visit.state);
    }
  }
  const parallel::Router router(_walk.comm(), near.size(),
                                [&](std::size_t k) { return parallel::rank_of(near[k]); });
  for (const std::uint32_t node : router.send([&](std::size_t k) { return parallel::index_of(near[k]); }))
    weights[node] = 0;
}

/// Searches at the deeper levels, from nodes that are drawn in proportion to `weights`, as many as a fixed
/// amount of work allows. It stays at a level, and doubles the sample, while most searches there succeed.
/// Returns whether the traps that it opened hold enough of the weight to change the chain for.
bool TrapSet::search_sample(Buffer<double> weights, bool stalled) {
  const parallel::Comm& comm = _walk.comm();
  const double first_total = comm.sum(parallel::sum_of(weights));
  double total = first_total;
  double explained = 0;
  // Every sample has a seed of its own, with the count of searches in the high bits and that of samples in
  // the low ones. Nodes are drawn by the hash of their labels, whichever rank holds them.
  std::uint64_t draw = static_cast<std::uint64_t>(_state.searches) << 32U;
  for (std::size_t level = 1; level < search_levels.size(); ++level) {
    const NeighbourhoodLimits& limits = search_levels[level];
    double sample =
        (sample_work_per_entry * static_cast<double>(comm.sum(_graph->entries())) + fixed_sample_work) /
        static_cast<double>(limits.entries * limits.nodes);
    for (bool mostly_succeeded = true; mostly_succeeded && total > unexplained_share_to_stop * first_total;
         sample *= 2) {
      Buffer<std::uint32_t> nodes;
      const std::uint64_t seed = mix(++draw);
      for (std::uint32_t i = 0; i < weights.size(); ++i) {
        const double probability = sample * weights[i] / total;
        // The first test spares the hash for the many nodes that have next to no weight.
        if (probability > 1e-9 &&
            unit_interval(hash_text(_walk.network().nodes.labels[i], seed)) < probability)
          nodes.push_back(i);
      }
      const double tried = sum_at(comm, weights, nodes);
      const Buffer<std::uint32_t> improved = search(nodes, level);
      mostly_succeeded = sum_at(comm, weights, improved) > 0.5 * tried;
      clear_weights_near(improved, weights);
      total = comm.sum(parallel::sum_of(weights));
      explained = 1 - total / first_total;
    }
  }
  return explained > (stalled ? explained_share_if_stalled : explained_share_to_restart);
}

/// Makes roots of the node where `scores` has the largest magnitude, and of the node in the same group where
/// it is largest with the opposite sign. A slow mode has no mass, so it is positive in one trap and negative
/// in another, and both need a root. Returns whether any root is new.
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
  std::vector<bool>& is_root = _state.is_root;
  is_root.resize(_walk.size(), false);
  if (low.number < 0 ||
      _walk.comm().sum<std::int64_t>(std::count(is_root.begin(), is_root.end(), true)) + 2 > most_roots)
    return false;
  bool added = false;
  for (const std::int64_t number : {high.number, low.number}) {
    const auto node = static_cast<std::size_t>(number - first);
    if (node >= is_root.size() || is_root[node]) continue;
    is_root[node] = true;
    added = true;
  }
  return _walk.comm().any(added);
}

Buffer<double> TrapSet::smoothed(Buffer<double> modes, bool stalled) const {
  const int cycles = stalled ? smoothing_cycles_if_stalled : smoothing_cycles;
  for (int cycle = 0; cycle < cycles && _budget.left() > 2; ++cycle) {
    _chain->multiply(modes, 1);
    _budget.count();
    _budget.checkpoint_if_due();
  }
  return modes;
}

bool TrapSet::search_slow_modes(std::span<const double> modes, bool stalled) {
  if (_state.searches >= most_searches || !_walk.rule().follows_links) return false;
  if (!(stalled || is_concentrated(_walk.comm(), modes, _domain.count_nodes(_walk.comm()))) ||
      !ensure_graph())
    return false;
  Buffer<double> weights(modes.size());
  for (std::size_t i = 0; i < modes.size(); ++i) weights[i] = modes[i] * modes[i];
  // The remedies are tried from the cheapest on, until one changes the chain.
  const bool changed = (_state.searches == 0 && search_all()) || search_sample(std::move(weights), stalled) ||
                       (stalled && add_roots(modes));
  ++_state.searches;
  if (changed) rebuild();
  return changed;
}

/// Builds the reduced chain from the escapes, and the lists of roots from their flags.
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
  for (std::size_t i = 0; i < _state.is_root.size(); ++i) {
    if (!_state.is_root[i]) continue;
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

bool is_concentrated(const parallel::Comm& comm, std::span<const double> modes, std::int64_t nodes) {
  double squares = 0;
  double fourth_powers = 0;
  for (const double value : modes) {
    squares += value * value;
    fourth_powers += std::pow(value * value, 2);
  }
  // The participation ratio is about the number of nodes on which the modes are large.
  const double participation = std::pow(comm.sum(squares), 2) / comm.sum(fourth_powers);
  return participation < std::max(concentrated_share * static_cast<double>(nodes), concentrated_nodes);
}

bool has_swaps(const walk::Walk& walk) {
  return walk::transition_of(walk.sojourn(), walk.steps().heaviest_strength).stay < improbable;
}

bool may_have_traps(const walk::Walk& walk, const std::function<bool(std::size_t)>& matters,
                    const std::function<bool()>& may_go_on) {
  const walk::Steps& steps = walk.steps();
  // The heaviest strength has the lowest probabilities, both to stay and to move for each unit of weight.
  const walk::Transition heaviest = walk::transition_of(walk.sojourn(), steps.heaviest_strength);
  if (std::min({heaviest.stay, heaviest.move, steps.lightest_weight}) >= improbable) return false;

  Buffer<ReachedMarks> marks(walk.size());
  const auto own_mark = [first = static_cast<std::uint64_t>(walk.network().nodes.first)](std::size_t node) {
    return std::uint64_t{1} << (mix(first + node) % 64);
  };
  for (std::size_t i = 0; i < marks.size(); ++i) marks[i] = {own_mark(i)};
  walk::Pass<ReachedMarks> pass = walk.pass<ReachedMarks>();
  for (int cycle = 0; cycle < most_test_cycles && may_go_on(); ++cycle) {
    const linalg::LogEvent event("TrapTest");
    steps.steps.all().for_each_reversed([&](const walk::Step& step) { pass.backward(step, marks.data()); });
    bool lacking = false;
    for (std::size_t i = 0; i < marks.size(); ++i) {
      marks[i].bits |= own_mark(i);
      lacking = lacking || (marks[i].bits != UINT64_MAX && matters(i));
    }
    if (!walk.comm().any(lacking)) return false;
  }
  return true;
}

}  // namespace temporank::solve
