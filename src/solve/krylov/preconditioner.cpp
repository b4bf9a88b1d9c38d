// The scaling for small q and the matrix of the slow nodes are each built in one pass.
#include "temporank/solve/krylov/preconditioner.hpp"

#include <bit>
#include <cmath>
#include <numeric>

#include "temporank/walk/arcs.hpp"

namespace temporank::solve {
namespace {

/// The probability to leave a node is taken to be at least this, which keeps its scaling finite.
constexpr double least_leaving_probability = 1e-9;
/// A number type for `walk::Pass`. It holds the node from which most of the walkers on a node came, and the
/// probability that a walker from there is here. A sum keeps only the likelier of two different origins, so
/// the probability is a lower bound.
struct Origin {
  std::int64_t node;
  double probability;

  Origin operator*(double factor) const { return {node, probability * factor}; }
  Origin operator+(const Origin& other) const {
    if (node == other.node) return {node, probability + other.probability};
    return probability >= other.probability ? *this : other;
  }
};

/// Replaces each probability p of being back after a cycle by 1 / (1 - p). Only the walkers that do not
/// teleport count as being back.
Buffer<double> inverse_complement(const walk::Walk& walk, Buffer<double> returns) {
  const double kept = walk.teleportation().no_jump_probability(walk.snapshots());
  for (double& probability : returns)
    probability = 1 / std::max(1 - kept * probability, least_leaving_probability);
  return returns;
}

}  // namespace

Buffer<double> inverse_move_probability(const walk::Walk& walk) {
  Buffer<double> stays = walk::aggregate_strength(walk.network(), walk.steps());
  if (!walk.rule().keeps_walkers || walk.sojourn().per_snapshot) {
    Buffer<std::int64_t> active(walk.size(), 0);
    for (const walk::Step& step : walk.steps().steps)
      step.for_each_source([&](std::uint32_t node) { ++active[node]; });
    for (std::size_t i = 0; i < stays.size(); ++i) {
      if (walk.sojourn().per_snapshot) stays[i] = static_cast<double>(active[i]);
      // Only a node that is a source in every snapshot can keep its walkers through the cycle.
      if (!walk.rule().keeps_walkers && active[i] < walk.snapshots()) stays[i] = HUGE_VAL;
    }
  }
  for (double& value : stays) value = std::pow(walk.q(), value);
  return inverse_complement(walk, std::move(stays));
}

Buffer<double> inverse_escape_probability(const walk::Walk& walk) {
  // The pass below follows only links, and would credit dangling nodes with returns.
  if (!walk.rule().follows_links) return inverse_move_probability(walk);
  const std::int64_t first = walk.network().nodes.first;
  Buffer<Origin> origins(walk.size());
  for (std::size_t i = 0; i < origins.size(); ++i) origins[i] = {first + static_cast<std::int64_t>(i), 1.0};
  walk::Pass<Origin> pass = walk.pass<Origin>();
  for (const walk::Step& step : walk.steps().steps) pass.forward(step, origins.data());
  Buffer<double> returns(walk.size());
  for (std::size_t i = 0; i < origins.size(); ++i) {
    returns[i] = origins[i].node == first + static_cast<std::int64_t>(i) ? origins[i].probability : 0;
  }
  return inverse_complement(walk, std::move(returns));
}

namespace {

/// At most one node in so many is chosen, and their contacts are at most one in so many of the rank's.
constexpr std::size_t nodes_per_slow_node = 32;
constexpr double contacts_per_slow_contact = 25;
/// More sweeps, or more nodes, save no further iterations on phone records.
constexpr int jacobi_sweeps = 4;

Buffer<std::uint32_t> choose_slow_nodes(const walk::Walk& walk, std::span<const double> residual,
                                        std::span<const std::uint32_t> excluded) {
  Buffer<std::pair<float, std::uint32_t>> candidates(walk.size());
  for (std::uint32_t i = 0; i < candidates.size(); ++i)
    candidates[i] = {-std::abs(static_cast<float>(residual[i])), i};
  for (const std::uint32_t node : excluded) candidates[node].first = 0;
  const auto past = candidates.begin() + static_cast<std::ptrdiff_t>(candidates.size() / nodes_per_slow_node);
  std::nth_element(candidates.begin(), past, candidates.end());
  std::sort(candidates.begin(), past);

  const Buffer<std::uint32_t>& contacts = walk.network().nodes.contacts;
  double allowed = std::accumulate(contacts.begin(), contacts.end(), 0.0) / contacts_per_slow_contact;
  Buffer<std::uint32_t> nodes;
  for (const auto& [size, node] : std::span(candidates.begin(), past)) {
    // No single node may use up much of the allowance.
    if (size == 0 || contacts[node] > allowed / 100) continue;
    allowed -= contacts[node];
    nodes.push_back(node);
  }
  std::ranges::sort(nodes);
  return nodes;
}

}  // namespace

SlowNodes::SlowNodes(const walk::Walk& walk, std::span<const double> residual,
                     std::span<const double> diagonal, std::span<const std::uint32_t> excluded)
    : _nodes(choose_slow_nodes(walk, residual, excluded)) {
  const linalg::LogEvent event("SlowNodes");
  for (const std::uint32_t node : _nodes) _diagonal.push_back(diagonal[node]);
  list_products(walk);
}

void SlowNodes::list_products(const walk::Walk& walk) {
  /// A node's value is `factor` times its current variable. `next` is its variable after this step.
  struct State {
    std::uint32_t variable;
    std::uint32_t next;
    double factor;
  };
  // Nearly all arcs are passed over, by a test of one bit for each node, which stays in the cache.
  Buffer<std::uint64_t> bits(walk.size() / 64 + 1, 0);
  const auto is_chosen = [words = bits.data()](std::size_t node) {
    return (words[node / 64] >> node % 64 & 1U) != 0;
  };
  // A chosen node's index is the number of bits before its own.
  Buffer<std::uint32_t> before_word(bits.size());
  const auto index_of = [&](std::size_t node) {
    return before_word[node / 64] + std::popcount(bits[node / 64] & ((std::uint64_t{1} << node % 64) - 1));
  };
  Buffer<State> states;
  for (const std::uint32_t node : _nodes) {
    if (bits[node / 64] == 0) before_word[node / 64] = _variables;
    bits[node / 64] |= std::uint64_t{1} << node % 64;
    states.push_back({_variables, _variables, 1});
    ++_variables;
  }
  const std::span<const walk::Transition> transitions = walk.transitions();
  const std::int64_t first = walk.network().nodes.first;
  const auto add_arc = [&](walk::Arc arc, std::int64_t number) __attribute__((noinline)) {
    // The bit after the last node stands for the nodes of all other ranks.
    const std::size_t node = std::min(static_cast<std::size_t>(number - first), walk.size());
    if (!is_chosen(node)) return;
    const State& source = states[index_of(arc.source)];
    State& target = states[index_of(node)];
    if (target.next == target.variable) target.next = _variables++;
    _products.push_back(
        {source.variable, target.next, source.factor * arc.weight * transitions[arc.strength].move});
  };
  const auto add_stay = [&](std::uint32_t node, std::uint32_t strength) __attribute__((noinline)) {
    State& state = states[index_of(node)];
    state.factor *= transitions[strength].stay;
    if (state.next == state.variable) return;
    _products.push_back({state.variable, state.next, state.factor});
    state = {state.next, state.next, 1};
  };
  walk::Arcs<std::int64_t> arcs(walk.network(), walk.steps());
  for (const walk::Step& step : walk.steps().steps) {
    arcs.for_each(
        step, [first](const walk::ActiveNode& target) { return first + target.node; },
        [&add_arc, is_chosen](const walk::Arc& arc, std::int64_t number) {
          if (is_chosen(arc.source)) [[unlikely]]
            add_arc(arc, number);
        });
    step.for_each_activation(
        [&add_stay, is_chosen](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
          if (is_chosen(node)) [[unlikely]]
            add_stay(node, strength);
        });
  }
  const double no_jump = walk.teleportation().no_jump_probability(walk.snapshots());
  for (const State& state : states)
    _products.push_back({state.variable, _variables++, no_jump * state.factor});
}

Buffer<SlowNodes::Values> SlowNodes::solve(const Buffer<Values>& sources) const {
  const std::size_t count = _nodes.size();
  Buffer<Values> values(_variables);
  for (std::size_t k = 0; k < count; ++k) values[k] = sources[k] * _diagonal[k];
  for (int sweep = 0; sweep < jacobi_sweeps; ++sweep) {
    std::fill(values.begin() + static_cast<std::ptrdiff_t>(count), values.end(), Values{});
    for_each_read_ahead(
        0, _products.size(), [&](std::size_t k) { return _products[k].to; },
        [&](std::size_t k, std::uint32_t to) {
          values[to] = values[to] + values[_products[k].from] * _products[k].factor;
        });
    for (std::size_t k = 0; k < count; ++k)
      values[k] = values[k] + (sources[k] + values[k] * -1 + values[_variables - count + k]) * _diagonal[k];
  }
  linalg::check(
      PetscLogFlops(static_cast<PetscLogDouble>(jacobi_sweeps * (4 * _products.size() + 8 * count))));
  values.resize(count);
  return values;
}

void SlowNodes::improve(std::span<const double> x, std::span<double> y, std::size_t width) const {
  Buffer<Values> sources(_nodes.size(), Values{});
  for (std::size_t k = 0; k < _nodes.size(); ++k)
    std::copy_n(&x[width * _nodes[k]], width, sources[k].values.data());
  const Buffer<Values> solution = solve(sources);
  for (std::size_t k = 0; k < _nodes.size(); ++k)
    std::copy_n(solution[k].values.data(), width, &y[width * _nodes[k]]);
}

double SlowNodes::largest_scaling() const {
  double largest = 0;
  for (const Values& value : solve(Buffer<Values>(_nodes.size(), Values{{1, 0}})))
    largest = std::max(largest, value.values[0]);
  return largest;
}

}  // namespace temporank::solve
