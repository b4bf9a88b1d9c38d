// Sets up the walk for one q, and adds teleportation to the products of `Snapshots`.
#include "temporank/walk/walk.hpp"

#include "temporank/parallel/groups.hpp"

namespace temporank::walk {
namespace {

/// A directed walk gets the a for which (1 - a)^r = 0.85, so that a cycle has PageRank's usual damping
/// factor.
double default_teleport(const network::Network& network) {
  return network.directed ? -std::expm1(std::log(0.85) / static_cast<double>(network.windows.count)) : 0;
}

}  // namespace

Walk::Walk(const network::Network& network, const Steps& steps, const WalkOptions& options,
           runtime::Report& report)
    : _network(network),
      _steps(steps),
      _q(options.q),
      _teleport(options.teleport.value_or(default_teleport(network))),
      _teleportation(_teleport),
      _target(network, options.target_weights),
      _form(options.form),
      _transitions(steps.strengths.size()),
      _extended_transitions(network, steps, _q),
      _no_jump_in_cycle(extended_no_jump_probability(_teleport, snapshots())),
      _jump_in_cycle(extended_jump_probability(_teleport, snapshots())) {
  std::transform(steps.strengths.begin(), steps.strengths.end(), _transitions.begin(),
                 [&](double s) { return transition_of(_q, s); });
  _snapshots = options.form == MatrixForm::aij ? aij_snapshots(network, steps, _transitions, report)
                                               : compact_snapshots(network, steps, _transitions);
  if (options.dangling == Dangling::jump) {
    if (steps.longest_delay > 0)
      throw std::logic_error("snapshots cannot share rounds if dangling nodes jump");
    _jumps.emplace(comm(), steps, _target, _teleport);
    _one_component.assign(size(), 0);
  }
  if (has_inflow()) {
    // Starting from zero, a cycle leaves only the walkers that teleportation brought in.
    _inflow.assign(size(), 0.0);
    advance(_inflow, 0, snapshots());
  }
}

double Walk::contraction() const {
  return jumps() && _network.busy_snapshots < snapshots() ? 1 : _teleportation.jump_probability(snapshots());
}

Buffer<double> Walk::uniform() const {
  Buffer<double> x(size(), 1 / static_cast<double>(_network.nodes.total));
  return x;
}

void Walk::cycle(std::span<double> x, double mass) const {
  propagate(x);
  for (std::size_t i = 0; i < _inflow.size(); ++i) x[i] += mass * _inflow[i];
}

void Walk::advance(std::span<double> x, std::int64_t begin, std::int64_t end, double mass) const {
  if (jumps()) {
    walk::forward_with_jumps(*_jumps, x, mass, begin, end, [&](std::int64_t snapshot, const Step& /*step*/) {
      _snapshots->forward(x, snapshot, snapshot + 1);
    });
  } else if (_teleport == 0) {
    _snapshots->forward(x, begin, end);
  } else {
    DensityObserver no_observer;
    advance_observed(x.data(), SnapshotFilter(begin, end), mass, no_observer);
  }
}

double Walk::mass_of(std::span<const double> x) const {
  return _teleport > 0 || jumps() ? comm().sum(parallel::sum_of(x)) : 1;
}

void Walk::backward_by_matrices(std::span<double> x, std::int64_t begin, std::int64_t end) const {
  walk::backward_with_jumps(*_jumps, x, begin, end, [&](std::int64_t snapshot, const Step& /*step*/) {
    _snapshots->backward(x, snapshot, snapshot + 1);
  });
}

linalg::Matrix Walk::snapshot_matrix(std::int64_t snapshot) const {
  // For a column vector, teleportation moves every entry toward the mean of x under u.
  const auto multiply = [this, snapshot](std::span<double> x) {
    if (jumps()) return backward_by_matrices(x, snapshot, snapshot + 1);
    double mean = 0;
    for (std::size_t i = 0; i < x.size() && _teleport > 0; ++i) mean += _target[i] * x[i];
    _snapshots->backward(x, snapshot, snapshot + 1);
    if (_teleport == 0) return;
    const Teleportation toward_mean = _teleportation.toward(comm().sum(mean));
    for (double& value : x) value = toward_mean.after(value, 1);
  };
  const auto transposed = [this, snapshot](std::span<double> x) {
    const double mass = mass_of(x);
    if (jumps()) return advance(x, snapshot, snapshot + 1, mass);
    _snapshots->forward(x, snapshot, snapshot + 1);
    for (std::size_t i = 0; i < x.size() && _teleport > 0; ++i)
      x[i] = _teleportation.toward(mass * _target[i]).after(x[i], 1);
  };
  return linalg::shell_matrix(comm(), size(), linalg::product_of(multiply), linalg::product_of(transposed));
}

linalg::Matrix Walk::cycle_matrix() const {
  // For a column vector, P x = (1 - a)^r P0 x plus the inner product of the inflow and x in every entry.
  const auto multiply = [this](std::span<double> x) {
    if (jumps()) return backward_by_matrices(x, 0, snapshots());
    const double gain = comm().sum(std::inner_product(_inflow.begin(), _inflow.end(), x.begin(), 0.0));
    const double no_jump = teleportation().no_jump_probability(snapshots());
    _snapshots->backward(x, 0, snapshots());
    for (double& value : x) value = no_jump * value + gain;
  };
  return linalg::shell_matrix(comm(), size(), linalg::product_of(multiply),
                              linalg::product_of([this](std::span<double> x) { cycle(x, mass_of(x)); }));
}

Buffer<double> aggregate_strength(const network::Network& network, const Steps& steps) {
  const Buffer<std::uint32_t>& contacts = network.nodes.contacts;
  // Without direction or weights, a node's strength is its count of contacts, unless that count has
  // saturated.
  if (!network.directed && !steps.weighted && std::ranges::count(contacts, UINT32_MAX) == 0)
    return {contacts.begin(), contacts.end()};
  Buffer<double> strength(network.nodes.size(), 0.0);
  // The nodes come in random order, so each is prefetched, and waits in a ring until its turn. The ring
  // starts with additions of 0.
  if (strength.empty()) return strength;
  std::array<ActiveNode, 64> waiting{};
  std::size_t next = 0;
  const auto add = [&](ActiveNode active) { strength[active.node] += steps.strengths[active.strength]; };
  steps.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t index) {
    __builtin_prefetch(&strength[node]);
    add(std::exchange(waiting[next++ % waiting.size()], {node, index}));
  });
  for (std::size_t k = 0; k < waiting.size(); ++k) add(waiting[next++ % waiting.size()]);
  return strength;
}

}  // namespace temporank::walk
