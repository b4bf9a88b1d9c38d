// The lazy random walk on a network, for one q. Vectors are this rank's part; every pass is collective, and
// costs O(contacts + N).
#pragma once

#include <optional>

#include "temporank/linalg/petsc.hpp"
#include "temporank/walk/snapshots.hpp"
#include "temporank/walk/teleportation.hpp"

namespace temporank::walk {

struct WalkOptions {
  double q = 0.5;
  std::optional<double> teleport;  // a; by default 0, or if directed such that (1 - a)^r = 0.85
  MatrixForm form = MatrixForm::compact;
};

/// Is told how a density changes over a cycle, and does nothing. Row k is v(k + 1).
struct DensityObserver {
  static void prefetch(std::uint32_t /*node*/) {}
  /// A contact gives the node a new density from `row` on, which may be r. In order for each node.
  static void on_change(std::uint32_t /*node*/, std::int64_t /*row*/, double /*density*/) {}
  /// No change up to and with `row` is still to come.
  static void complete_through(std::int64_t /*row*/) {}
};

class Walk {
 public:
  /// Keeps references to `network` and `steps`.
  Walk(const network::Network& network, const Steps& steps, const WalkOptions& options,
       runtime::Report& report);

  const network::Network& network() const { return _network; }
  const parallel::Comm& comm() const { return _network.comm; }
  const Steps& steps() const { return _steps; }
  std::size_t size() const { return _network.nodes.size(); }
  std::int64_t snapshots() const { return _network.windows.count; }
  MatrixForm form() const { return _form; }
  double q() const { return _q; }
  double teleport() const { return _teleport; }
  std::span<const Transition> transitions() const { return _transitions; }
  const ExtendedTransitions& extended_transitions() const { return _extended_transitions; }
  /// The share of the walkers that does not teleport in a cycle, and the share that does.
  const linalg::Extended& no_jump_in_cycle() const { return _no_jump_in_cycle; }
  const linalg::Extended& jump_in_cycle() const { return _jump_in_cycle; }
  Teleportation teleportation(double mass = 1) const {
    return {_teleport, mass / static_cast<double>(_network.nodes.total)};
  }
  Buffer<double> uniform() const;
  template <class T>
  Pass<T> pass() const {
    return {comm(), _network.directed, _transitions};
  }

  /// Moves the walkers that do not teleport through a cycle, so that x P = propagate(x) + (the sum of x) x
  /// inflow(). The arguments are those of `Snapshots::cycle`.
  template <class Real>
  void propagate(std::span<Real> x, std::size_t width = 1, const BeforeStep& before_step = {}) const {
    const linalg::LogEvent event(std::is_same_v<Real, float> ? "SingleCycle" : "Cycle");
    if (_teleport > 0) {
      const auto kept = static_cast<Real>(teleportation().no_jump_probability(snapshots()));
      for (Real& value : x) value *= kept;
    }
    _snapshots->cycle(x, width, before_step);
  }
  /// Where a cycle leaves those that do; empty without teleportation.
  const Buffer<double>& inflow() const { return _inflow; }
  /// The row vector x, whose entries on all ranks sum to `mass`, becomes x P.
  void cycle(std::span<double> x, double mass = 1) const;
  /// The same through the snapshots [begin, end) only.
  void advance(std::span<double> x, std::int64_t begin, std::int64_t end, double mass = 1) const;

  /// Takes the density through a cycle. `x[node]` is a `double&`; `observer` has the methods of a
  /// `DensityObserver`.
  template <class Values, class Observer>
  void observe_cycle(Values x, Observer& observer) const {
    observe_cycle(x, SnapshotFilter(0, snapshots()), teleportation(), observer);
  }

  /// B(snapshot + 1) and P as N x N shell matrices, teleportation included, valid while the walk is.
  linalg::Matrix snapshot_matrix(std::int64_t snapshot) const;
  linalg::Matrix cycle_matrix() const;

 private:
  /// Lets idle nodes drift lazily: each catches up when its next contact comes.
  template <class Observer>
  struct TeleportationHooks {
    void prefetch(std::uint32_t node) const {
      observer.prefetch(node);
      if (teleportation.active()) __builtin_prefetch(&since[node]);
    }
    double before(std::uint32_t node, std::int64_t snapshot, double density) {
      if (!teleportation.active() || !range.contains(snapshot)) return density;
      return teleportation.after(density, snapshot - std::exchange(since[node], snapshot + 1));
    }
    double after(std::uint32_t node, std::int64_t snapshot, double old, double density) {
      if (!range.contains(snapshot)) return old;
      density = teleportation.after(density, 1);
      observer.on_change(node, snapshot + 1, density);
      return density;
    }
    SnapshotFilter range;
    Teleportation teleportation;
    Observer& observer;
    Buffer<std::int64_t> since;
  };

  template <class Values, class Observer>
  void observe_cycle(Values x, const SnapshotFilter& range, const Teleportation& teleportation,
                     Observer& observer) const {
    TeleportationHooks<Observer> hooks{
        range, teleportation, observer,
        Buffer<std::int64_t>(teleportation.active() ? size() : 0, range.begin)};
    Pass<double> moves = pass<double>();
    for (const Step& step : _steps.between(range.begin, range.end)) {
      observer.complete_through(step.snapshot);
      moves.forward(step, x, hooks);
    }
    for (std::size_t i = 0; i < hooks.since.size(); ++i)
      x[i] = teleportation.after(x[i], range.end - hooks.since[i]);
  }

  double mass_of(std::span<const double> x) const;

  const network::Network& _network;
  const Steps& _steps;
  double _q;
  double _teleport;
  MatrixForm _form;
  Buffer<Transition> _transitions;
  ExtendedTransitions _extended_transitions;
  linalg::Extended _no_jump_in_cycle;
  linalg::Extended _jump_in_cycle;
  std::unique_ptr<Snapshots> _snapshots;
  Buffer<double> _inflow;
};

/// Each node's strength in the aggregate network; the out-strength if directed.
Buffer<double> aggregate_strength(const network::Network& network, const Steps& steps);

}  // namespace temporank::walk
