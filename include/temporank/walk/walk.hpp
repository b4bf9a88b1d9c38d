// The lazy random walk on a network for one q: the operator P = B(1) ... B(r) that the solvers work with.
//
// P is never formed. A product with it is one pass over the steps, which is collective and costs O(contacts +
// N). Densities are row vectors, of which each rank holds the entries of its own nodes. The code counts
// snapshots from 0, so its snapshot t is the paper's B(t + 1).
//
// Teleportation replaces each B(t) by (1 - a) B(t) + a/N. Applied as written, that would touch all N nodes in
// every snapshot, which is avoided in two ways. For a whole cycle, x P = (1 - a)^r x P0 + sum(x) f, where P0
// is the cycle without teleportation, and the fixed vector f, the inflow, is computed once. For part of a
// cycle, or when the densities within it are wanted, each node is brought up to date in closed form only when
// its next contact comes (teleportation.hpp).
#pragma once

#include <optional>

#include "temporank/linalg/petsc.hpp"
#include "temporank/walk/snapshots.hpp"
#include "temporank/walk/teleportation.hpp"

namespace temporank::walk {

/// The parameters of the walk, and the form in which its snapshots are stored.
struct WalkOptions {
  double q = 0.5;                  // the probability that a walker stays at one contact
  std::optional<double> teleport;  // a; by default 0, or if directed such that (1 - a)^r = 0.85
  MatrixForm form = MatrixForm::compact;
};

/// The methods that `Walk::observe_cycle` calls to report how a density changes over a cycle. These defaults
/// do nothing. Row k is the density after k snapshots, which is the paper's v(k + 1).
struct DensityObserver {
  /// Announces that `on_change` will soon be called for this node.
  static void prefetch(std::uint32_t /*node*/) {}
  /// Reports that contacts gave the node a new density in `row`, which may be r. The calls for one node come
  /// in order of row, but those for different nodes need not. Changes by teleportation alone are not
  /// reported.
  static void on_change(std::uint32_t /*node*/, std::int64_t /*row*/, double /*density*/) {}
  /// Reports that all changes up to and including `row` have been reported.
  static void complete_through(std::int64_t /*row*/) {}
};

/// Products with P and with its snapshots. All products are collective.
class Walk {
 public:
  /// Keeps references to `network` and `steps`. Collective.
  Walk(const network::Network& network, const Steps& steps, const WalkOptions& options,
       runtime::Report& report);

  const network::Network& network() const { return _network; }
  const parallel::Comm& comm() const { return _network.comm; }
  const Steps& steps() const { return _steps; }
  /// The number of nodes that this rank owns.
  std::size_t size() const { return _network.nodes.size(); }
  /// The number r of snapshots, including empty ones.
  std::int64_t snapshots() const { return _network.windows.count; }
  MatrixForm form() const { return _form; }
  double q() const { return _q; }
  double teleport() const { return _teleport; }
  /// The transition for each element of `Steps::strengths`.
  std::span<const Transition> transitions() const { return _transitions; }
  const ExtendedTransitions& extended_transitions() const { return _extended_transitions; }
  /// The probability that a walker does not teleport in a cycle, and the probability that it does.
  const linalg::Extended& no_jump_in_cycle() const { return _no_jump_in_cycle; }
  const linalg::Extended& jump_in_cycle() const { return _jump_in_cycle; }
  /// The teleportation of a vector whose entries on all ranks sum to `mass`.
  Teleportation teleportation(double mass = 1) const {
    return {_teleport, mass / static_cast<double>(_network.nodes.total)};
  }
  /// This rank's part of the density that is 1/N everywhere.
  Buffer<double> uniform() const;
  /// Returns a `Pass` for values of type `T`, for callers that go through the steps themselves.
  template <class T>
  Pass<T> pass() const {
    return {comm(), _network.directed, _transitions};
  }

  /// Moves the walkers that do not teleport through a cycle, so that x P = propagate(x) + sum(x) inflow().
  /// The arguments are those of `Snapshots::cycle`.
  template <class Real>
  void propagate(std::span<Real> x, std::size_t width = 1, const BeforeStep& before_step = {}) const {
    const linalg::LogEvent event(std::is_same_v<Real, float> ? "SingleCycle" : "Cycle");
    if (_teleport > 0) {
      const auto no_jump = static_cast<Real>(teleportation().no_jump_probability(snapshots()));
      for (Real& value : x) value *= no_jump;
    }
    _snapshots->cycle(x, width, before_step);
  }
  /// The density at the end of a cycle of the walkers that teleported during it, for a total mass of 1. It is
  /// empty without teleportation.
  const Buffer<double>& inflow() const { return _inflow; }
  /// The row vector x, whose entries on all ranks sum to `mass`, becomes x P.
  void cycle(std::span<double> x, double mass = 1) const;
  /// Does the same as `cycle` for the snapshots [begin, end) only.
  void advance(std::span<double> x, std::int64_t begin, std::int64_t end, double mass = 1) const;

  /// Takes a density of mass 1 through a cycle, and reports its changes to `observer`, which has the methods
  /// of a `DensityObserver`. `x[node]` must be a `double&`.
  template <class Values, class Observer>
  void observe_cycle(Values x, Observer& observer) const {
    advance_observed(x, SnapshotFilter(0, snapshots()), teleportation(), observer);
  }

  /// These return B(snapshot + 1) and P as N x N shell matrices, with teleportation. They support `MatMult`
  /// and `MatMultTranspose`, and are valid for as long as the walk is.
  linalg::Matrix snapshot_matrix(std::int64_t snapshot) const;
  linalg::Matrix cycle_matrix() const;

 private:
  /// Hooks for `Pass` that apply teleportation lazily. `before` catches up on the snapshots in which the node
  /// was idle, and `after` applies the teleportation of the contact's own snapshot and tells the observer.
  template <class Observer>
  struct TeleportationHooks {
    void prefetch(std::uint32_t node) const {
      observer.prefetch(node);
      if (teleportation.active()) __builtin_prefetch(&idle_since[node]);
    }
    double before(std::uint32_t node, std::int64_t snapshot, double density) {
      if (!teleportation.active() || !range.contains(snapshot)) return density;
      return teleportation.after(density, snapshot - std::exchange(idle_since[node], snapshot + 1));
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
    Buffer<std::int64_t>
        idle_since;  // by node: the first snapshot whose teleportation is still to be applied
  };

  /// Takes x through the snapshots of `range` with lazy teleportation, and at the end brings all nodes up to
  /// date. It uses the steps directly, whatever the matrix form.
  template <class Values, class Observer>
  void advance_observed(Values x, const SnapshotFilter& range, const Teleportation& teleportation,
                        Observer& observer) const {
    TeleportationHooks<Observer> hooks{
        range, teleportation, observer,
        Buffer<std::int64_t>(teleportation.active() ? size() : 0, range.begin)};
    Pass<double> step_pass = pass<double>();
    for (const Step& step : _steps.between(range.begin, range.end)) {
      observer.complete_through(step.snapshot);
      step_pass.forward(step, x, hooks);
    }
    for (std::size_t i = 0; i < hooks.idle_since.size(); ++i)
      x[i] = teleportation.after(x[i], range.end - hooks.idle_since[i]);
  }

  /// The sum of x over all ranks. Only teleportation needs it, so without that it returns 1 and saves the
  /// reduction.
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

/// The strength of each local node in the aggregate network, or its out-strength if that is directed. Not
/// collective.
Buffer<double> aggregate_strength(const network::Network& network, const Steps& steps);

}  // namespace temporank::walk
