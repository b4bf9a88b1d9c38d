// The lazy random walk on a network, for one q. Vectors are this rank's part; every pass is collective, and
// costs O(contacts + N).
#pragma once

#include <optional>

#include "temporank/parallel/petsc.hpp"
#include "temporank/walk/drift.hpp"
#include "temporank/walk/snapshots.hpp"

namespace temporank {

struct WalkOptions {
  double q = 0.5;
  std::optional<double> teleport;  // a; by default 0, or if directed such that (1 - a)^r = 0.85
  MatrixForm form = MatrixForm::compact;
};

/// Is told how a density changes over a cycle, and does nothing. Row k is v(k + 1).
struct Bystander {
  static void expect(std::uint32_t /*node*/) {}
  /// A contact gives the node a new density from `row` on, which may be r. In order for each node.
  static void change(std::uint32_t /*node*/, std::int64_t /*row*/, double /*density*/) {}
  /// No change up to and with `row` is still to come.
  static void settle(std::int64_t /*row*/) {}
};

class Walk {
 public:
  /// Keeps references to `network` and `steps`.
  Walk(const Network& network, const Steps& steps, const WalkOptions& options, Report& report);

  const Network& network() const { return _network; }
  const Comm& comm() const { return _network.comm; }
  const Steps& steps() const { return _steps; }
  std::size_t size() const { return _network.nodes.size(); }
  std::int64_t snapshots() const { return _network.windows.count; }
  MatrixForm form() const { return _form; }
  double q() const { return _q; }
  double teleport() const { return _teleport; }
  std::span<const Transition> transitions() const { return _transitions; }
  const ExtendedTransitions& extended_transitions() const { return _extended_transitions; }
  /// The share of the walkers that does not teleport in a cycle, and the share that does.
  const Extended& kept_in_cycle() const { return _kept_in_cycle; }
  const Extended& lost_in_cycle() const { return _lost_in_cycle; }
  Drift drift(double mass = 1) const { return {_teleport, mass / static_cast<double>(_network.nodes.total)}; }
  Buffer<double> uniform() const;
  template <class T>
  Pass<T> pass() const {
    return {comm(), _network.directed, _transitions};
  }

  /// Moves the walkers that do not teleport through a cycle, so that x P = propagate(x) + (the sum of x) x
  /// inflow(). The arguments are those of `Snapshots::cycle`.
  template <class Real>
  void propagate(std::span<Real> x, std::size_t width = 1, const BeforeStep& before_step = {}) const {
    const LogEvent event(std::is_same_v<Real, float> ? "SingleCycle" : "Cycle");
    if (_teleport > 0) {
      const auto kept = static_cast<Real>(drift().kept(snapshots()));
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

  /// Takes the density through a cycle. `x[node]` is a `double&`; `witness` has the methods of a `Bystander`.
  template <class Values, class Witness>
  void follow(Values x, Witness& witness) const {
    follow(x, Within(0, snapshots()), drift(), witness);
  }

  /// B(snapshot + 1) and P as N x N shell matrices, teleportation included, valid while the walk is.
  Matrix snapshot_matrix(std::int64_t snapshot) const;
  Matrix cycle_matrix() const;

 private:
  /// Lets idle nodes drift lazily: each catches up when its next contact comes.
  template <class Witness>
  struct Follower {
    void expect(std::uint32_t node) const {
      witness.expect(node);
      if (drift.active()) __builtin_prefetch(&since[node]);
    }
    double before(std::uint32_t node, std::int64_t snapshot, double density) {
      if (!drift.active() || !range.holds(snapshot)) return density;
      return drift.after(density, snapshot - std::exchange(since[node], snapshot + 1));
    }
    double after(std::uint32_t node, std::int64_t snapshot, double old, double density) {
      if (!range.holds(snapshot)) return old;
      density = drift.after(density, 1);
      witness.change(node, snapshot + 1, density);
      return density;
    }
    Within range;
    Drift drift;
    Witness& witness;
    Buffer<std::int64_t> since;
  };

  template <class Values, class Witness>
  void follow(Values x, const Within& range, const Drift& drift, Witness& witness) const {
    Follower<Witness> follower{range, drift, witness,
                               Buffer<std::int64_t>(drift.active() ? size() : 0, range.begin)};
    Pass<double> moves = pass<double>();
    for (const Step& step : _steps.between(range.begin, range.end)) {
      witness.settle(step.snapshot);
      moves.forward(step, x, follower);
    }
    for (std::size_t i = 0; i < follower.since.size(); ++i)
      x[i] = drift.after(x[i], range.end - follower.since[i]);
  }

  double mass_of(std::span<const double> x) const;

  const Network& _network;
  const Steps& _steps;
  double _q;
  double _teleport;
  MatrixForm _form;
  Buffer<Transition> _transitions;
  ExtendedTransitions _extended_transitions;
  Extended _kept_in_cycle;
  Extended _lost_in_cycle;
  std::unique_ptr<Snapshots> _snapshots;
  Buffer<double> _inflow;
};

/// Each node's strength in the aggregate network; the out-strength if directed.
Buffer<double> aggregate_strength(const Network& network, const Steps& steps);

}  // namespace temporank
