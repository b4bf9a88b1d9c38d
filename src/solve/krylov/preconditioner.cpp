// The scaling for small q, the Laplacian and the matrix of the slow nodes are each built in one pass. The
// Laplacian's solver is a `KSP` of the type `KSPPREONLY`, so it is a fixed linear map, as GMRES requires.
#include "temporank/solve/krylov/preconditioner.hpp"

#include <cmath>
#include <numeric>

#include "temporank/base/hash.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/linalg/sparse_rows.hpp"
#include "temporank/walk/arcs.hpp"

namespace temporank::solve {
namespace {

/// The probability to leave a node is taken to be at least this, which keeps its scaling finite.
constexpr double least_leaving_probability = 1e-9;
/// The Laplacian's diagonal is multiplied by this. The small loss at every node makes the matrix nonsingular.
constexpr double diagonal_shift = 1 + 1e-10;
/// The density is taken to be at least this share of its mean, because an early guess is rough where it is
/// low.
constexpr double least_relative_density = 0.1;
/// Walkers cross the weak links of an eliminated trap at once, so those are no bottlenecks in the reduced
/// chain. If there are such traps, every contact gets at least this share of the flow 1 - q of a plain
/// contact.
constexpr double least_relative_flow = 0.1;
/// Multigrid stops coarsening at this many rows. The last levels shrink slowly, and a W-cycle visits them
/// most often, so a factorisation replaces them.
constexpr PetscInt coarsest_rows = 1000;
/// The iterations of the power method that estimate the norm.
constexpr int norm_iterations = 4;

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

/// Assembles the Laplacian of the flows, while it takes `density` through one cycle. A contact adds the mean
/// of its flows in the two directions, which makes the matrix symmetric, but at least `least_flow`. A node
/// without flows gets a unit row. Collective.
linalg::Matrix assemble_laplacian(const walk::Walk& walk, const Domain& domain, Buffer<double> density,
                                  double least_flow) {
  struct Target {
    std::int64_t number;
    double flow;  // the walkers that leave the node for each unit of weight
  };
  const network::Nodes& nodes = walk.network().nodes;
  parallel::Counts lengths(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i)
    lengths[i] = 1 + (domain.contains(i) ? std::size_t{nodes.contacts[i]} : 0);
  linalg::SparseRows rows(lengths);
  // Teleportation takes walkers away from every node, so it adds to the diagonal.
  const double loss = walk.teleportation().jump_probability(walk.snapshots());
  Buffer<double> diagonal(walk.size(), 0.0);
  const Buffer<double> start = density;
  walk::Arcs<Target> arcs(walk.network(), walk.steps());
  walk::Pass<double> pass = walk.pass<double>();
  const auto describe = [&](const walk::ActiveNode& entry) {
    return Target{nodes.first + entry.node, density[entry.node] * walk.transitions()[entry.strength].move};
  };
  for (const walk::Step& step : walk.steps().steps) {
    arcs.for_each(step, describe, [&](const walk::Arc& arc, const Target& target) {
      if (!domain.contains(arc.source)) return;
      const double flow =
          std::max(least_flow, arc.weight * (describe({arc.source, arc.strength}).flow + target.flow) / 2);
      rows.add(arc.source, target.number, -flow);
      diagonal[arc.source] += flow;
    });
    pass.forward(step, density.data());
  }
  for (std::size_t i = 0; i < walk.size(); ++i) {
    rows.add(i, nodes.first + static_cast<std::int64_t>(i),
             diagonal[i] > 0 ? diagonal[i] * diagonal_shift + loss * start[i] : 1);
  }
  return std::move(rows).assemble(walk.comm());
}

/// Whether the user has given this option of the Laplacian's solver.
bool user_has_set(const std::string& option) {
  PetscBool given = PETSC_FALSE;
  linalg::check(PetscOptionsHasName(nullptr, linalg::options_prefix().c_str(),
                                    ("-laplacian_" + option).c_str(), &given));
  return given == PETSC_TRUE;
}

bool has_type(PC method, PCType type) {
  PetscBool same = PETSC_FALSE;
  linalg::check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(method), type, &same));
  return same == PETSC_TRUE;
}

/// Orders a redundant factorisation by minimum degree, which suits networks, unless the user has chosen the
/// order.
void prefer_minimum_degree(PC method) {
  if (!has_type(method, PCREDUNDANT) || user_has_set("redundant_pc_factor_mat_ordering_type")) return;
  KSP inner = nullptr;
  PC factorisation = nullptr;
  linalg::check(PCRedundantGetKSP(method, &inner));
  linalg::check(KSPGetPC(inner, &factorisation));
  linalg::check(PCFactorSetMatOrderingType(factorisation, MATORDERINGQMD));
}

/// Makes each level of the multigrid smooth once, unless the user has chosen how often.
void prefer_one_sweep(PC method) {
  if (!has_type(method, PCGAMG) || user_has_set("mg_levels_ksp_max_it")) return;
  PetscInt levels = 0;
  linalg::check(PCMGGetLevels(method, &levels));
  for (PetscInt level = 1; level < levels; ++level) {
    KSP smoother = nullptr;
    linalg::check(PCMGGetSmoother(method, level, &smoother));
    linalg::check(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  }
}

/// Makes the upper levels of the multigrid use a W-cycle, unless the user has chosen the cycle. A W-cycle
/// makes up for plain aggregation, and halves the iterations. But it visits each level twice as often as the
/// one above, so it goes down only as far as its added work stays within that of one V-cycle.
void prefer_w_cycle(const parallel::Comm& comm, PC method) {
  // The calls and messages of one visit take as long as this many entries on each rank.
  constexpr double entries_per_visit = 4000;
  if (!has_type(method, PCGAMG) || user_has_set("pc_mg_cycle_type")) return;
  PetscInt levels = 0;
  linalg::check(PCMGGetLevels(method, &levels));
  std::vector<double> work;  // the work of a V-cycle from each level; level 0 is the coarsest
  for (PetscInt level = 0; level < levels; ++level) {
    KSP smoother = nullptr;
    Mat matrix = nullptr;
    MatInfo info{};
    linalg::check(PCMGGetSmoother(method, level, &smoother));
    linalg::check(KSPGetOperators(smoother, &matrix, nullptr));
    linalg::check(MatGetInfo(matrix, MAT_GLOBAL_SUM, &info));
    work.push_back((work.empty() ? 0 : work.back()) + info.nz_used + entries_per_visit * comm.size());
  }
  double visits = 1;
  double added_work = 0;
  for (PetscInt level = levels - 1; level > 1; --level, visits *= 2) {
    added_work += visits * work[static_cast<std::size_t>(level - 1)];
    if (added_work > work.back()) break;
    linalg::check(PCMGSetCycleTypeOnLevel(method, level, PC_MG_CYCLE_W));
  }
}

}  // namespace

Buffer<double> inverse_move_probability(const walk::Walk& walk) {
  Buffer<double> stays = walk::aggregate_strength(walk.network(), walk.steps());
  for (double& value : stays) value = std::pow(walk.q(), value);
  if (!walk.rule().keeps_walkers) {
    // Only a node that is a source in every snapshot can keep its walkers through the cycle.
    Buffer<std::int64_t> dangling(walk.size(), walk.snapshots());
    for (const walk::Step& step : walk.steps().steps)
      step.for_each_source([&](std::uint32_t node) { --dangling[node]; });
    for (std::size_t i = 0; i < stays.size(); ++i) stays[i] = dangling[i] > 0 ? 0 : stays[i];
  }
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

double FlowLaplacian::bytes_to_build(const walk::Walk& walk) {
  const auto& contacts = walk.network().nodes.contacts;
  return 40 * std::accumulate(contacts.begin(), contacts.end(), 0.0) + 400 * static_cast<double>(walk.size());
}

FlowLaplacian::FlowLaplacian(const walk::Walk& walk, const Domain& domain, std::span<const double> density,
                             bool traps_eliminated)
    : _density(density.size()), _comm(walk.comm()) {
  const auto total = static_cast<double>(walk.network().nodes.total);
  for (std::size_t i = 0; i < density.size(); ++i)
    _density[i] = std::max(density[i] * total, least_relative_density);

  const linalg::Matrix matrix =
      assemble_laplacian(walk, domain, _density, traps_eliminated ? least_relative_flow * (1 - walk.q()) : 0);
  set_up_solver(walk, matrix);
  estimate_norm(walk, domain, density);
}

/// Factorises a small matrix on every rank, or builds the multigrid levels of a large one.
void FlowLaplacian::set_up_solver(const walk::Walk& walk, Mat matrix) {
  linalg::check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  linalg::check(KSPCreate(walk.comm().handle(), _solver.out()));
  linalg::check(KSPSetOptionsPrefix(_solver, (linalg::options_prefix() + "laplacian_").c_str()));
  linalg::check(KSPSetOperators(_solver, matrix, matrix));
  linalg::check(KSPSetType(_solver, KSPPREONLY));
  PC method = nullptr;
  linalg::check(KSPGetPC(_solver, &method));
  if (walk.network().nodes.total <= factorised_nodes) {
    linalg::check(PCSetType(method, PCREDUNDANT));
  } else {
    // The aggregation is plain. Smoothed aggregation fills the coarse matrices of a small-world network, and
    // its set-up may never end.
    linalg::check(PCSetType(method, PCGAMG));
    linalg::check(PCGAMGSetNSmooths(method, 0));
    linalg::check(PCGAMGSetCoarseEqLim(method, coarsest_rows));
  }
  linalg::check(KSPSetFromOptions(_solver));
  prefer_minimum_degree(method);
  linalg::check(KSPSetUp(_solver));
  prefer_one_sweep(method);
  prefer_w_cycle(walk.comm(), method);
}

/// Sets `_norm` by the power method, from a random vector that follows from the labels.
void FlowLaplacian::estimate_norm(const walk::Walk& walk, const Domain& domain,
                                  std::span<const double> density) {
  Buffer<double> x(density.size());
  for (std::size_t i = 0; i < x.size(); ++i)
    x[i] = unit_interval(hash_text(walk.network().nodes.labels[i], 5));
  for (int iteration = 0; iteration < norm_iterations; ++iteration) {
    domain.shift_to_mass(x);
    const double length = std::max(linalg::one_norm(_comm, x), 1e-300);
    solve(x);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= _density[i] / length;
    domain.remove_mass(x, density);
    _norm = linalg::one_norm(_comm, x);
  }
}

void FlowLaplacian::solve(std::span<double> x) const {
  Buffer<double> residual(x.begin(), x.end());
  linalg::check(KSPSolve(_solver, linalg::vector_over(_comm, residual), linalg::vector_over(_comm, x)));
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
  Buffer<std::uint32_t> index_of(walk.size());
  Buffer<State> states;
  for (const std::uint32_t node : _nodes) {
    bits[node / 64] |= std::uint64_t{1} << node % 64;
    states.push_back({_variables, _variables, 1});
    index_of[node] = _variables++;
  }
  const std::span<const walk::Transition> transitions = walk.transitions();
  const std::int64_t first = walk.network().nodes.first;
  const auto add_arc = [&](walk::Arc arc, std::int64_t number) __attribute__((noinline)) {
    // The bit after the last node stands for the nodes of all other ranks.
    const std::size_t node = std::min(static_cast<std::size_t>(number - first), walk.size());
    if (!is_chosen(node)) return;
    const State& source = states[index_of[arc.source]];
    State& target = states[index_of[node]];
    if (target.next == target.variable) target.next = _variables++;
    _products.push_back(
        {source.variable, target.next, source.factor * arc.weight * transitions[arc.strength].move});
  };
  const auto add_stay = [&](std::uint32_t node, std::uint32_t strength) __attribute__((noinline)) {
    State& state = states[index_of[node]];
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
