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
      _form(options.form),
      _transitions(steps.strengths.size()),
      _extended_transitions(network, steps, _q),
      _no_jump_in_cycle(extended_no_jump_probability(_teleport, snapshots())),
      _jump_in_cycle(extended_jump_probability(_teleport, snapshots())) {
  std::transform(steps.strengths.begin(), steps.strengths.end(), _transitions.begin(),
                 [&](double s) { return transition_of(_q, s); });
  _snapshots = options.form == MatrixForm::aij ? aij_snapshots(network, steps, _transitions, report)
                                               : compact_snapshots(network, steps, _transitions);
  if (_teleport > 0) {
    // Starting from zero, a cycle leaves only the walkers that teleportation brought in.
    _inflow.assign(size(), 0.0);
    advance(_inflow, 0, snapshots());
  }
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
  if (_teleport == 0) {
    _snapshots->forward(x, begin, end);
  } else {
    DensityObserver no_observer;
    advance_observed(x.data(), SnapshotFilter(begin, end), teleportation(mass), no_observer);
  }
}

double Walk::mass_of(std::span<const double> x) const {
  return _teleport > 0 ? comm().sum(parallel::sum_of(x)) : 1;
}

linalg::Matrix Walk::snapshot_matrix(std::int64_t snapshot) const {
  // Teleportation adds a/N to every entry of the matrix, so both products end with the same update.
  const auto with_teleport = [this, snapshot](auto multiply) {
    return [this, snapshot, multiply](std::span<double> x) {
      const Teleportation jumps = teleportation(mass_of(x));
      (*_snapshots.*multiply)(x, snapshot, snapshot + 1);
      if (!jumps.active()) return;
      for (double& value : x) value = jumps.after(value, 1);
    };
  };
  return linalg::shell_matrix(comm(), size(), linalg::product_of(with_teleport(&Snapshots::backward)),
                              linalg::product_of(with_teleport(&Snapshots::forward)));
}

linalg::Matrix Walk::cycle_matrix() const {
  // For a column vector, P x = (1 - a)^r P0 x plus the inner product of the inflow and x in every entry.
  const auto multiply = [this](std::span<double> x) {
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
  steps.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t index) {
    strength[node] += steps.strengths[index];
  });
  return strength;
}

}  // namespace temporank::walk
