// The lazy random walk on a network for one q: the operator P = B(1) ... B(r) that the solvers work with.
//
// P is never formed. A product with it is one pass over the steps, which is collective and costs O(contacts +
// N). Densities are row vectors, of which each rank holds the entries of its own nodes. The code counts
// snapshots from 0, so its snapshot t is the paper's B(t + 1).
//
// Teleportation replaces each B(t) by (1 - a) B(t) + a 1 u. Applied as written, that would touch all N nodes
// in every snapshot, which is avoided in two ways. For a whole cycle, x P = (1 - a)^r x P0 + sum(x) f, where
// P0 is the cycle without teleportation, and the fixed vector f, the inflow, is computed once. For part of a
// cycle, or when the densities within it are wanted, each node is brought up to date in closed form only when
// its next contact comes (teleportation.hpp). If the walkers on dangling nodes jump, neither way holds, and
// jumps.hpp does the teleportation together with the jumps.
#pragma once

#include <optional>

#include "temporank/linalg/pack.hpp"
#include "temporank/linalg/petsc.hpp"
#include "temporank/walk/jumps.hpp"
#include "temporank/walk/snapshots.hpp"
#include "temporank/walk/teleportation.hpp"

namespace temporank::walk {

/// What the walkers on a node do in a snapshot in which it has no outgoing contact.
enum class Dangling { stay, jump };

/// The teleportation of `--web`. With it, one snapshot at q = 0 is PageRank.
constexpr double web_teleport = 0.15;

/// The parameters of the walk, and the form in which its snapshots are stored.
struct WalkOptions {
  double q = 0.5;                  // the probability that a walker stays at one contact
  std::optional<double> teleport;  // a; by default 0, or if directed such that (1 - a)^r = 0.85
  MatrixForm form = MatrixForm::compact;
  Dangling dangling = Dangling::stay;              // `jump` needs a network whose snapshots share no rounds
  const Buffer<double>* target_weights = nullptr;  // of u, for this rank's nodes; null if u is uniform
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
  /// Reports that the mass `mass` jumped to u just before each of `count` rows from `row` on. In such a row,
  /// a node without a change has the density `mass` u_i. It is called only if dangling nodes jump, and then
  /// on all ranks for all rows from 1 to r in order, and before the changes of those rows.
  static void on_jump(std::int64_t /*row*/, std::int64_t /*count*/, double /*mass*/) {}
  /// Reports the density with which a node enters its contacts. If dangling nodes jump, it counts only the
  /// walkers that neither teleport nor jump.
  static void before_contacts(std::uint32_t /*node*/, double /*density*/) {}
  /// Reports that a step has been applied. All ranks get their steps in the same order.
  static void after_step(const Step& /*step*/) {}
  /// Reports that all changes up to and including `row` have been reported.
  static void complete_through(std::int64_t /*row*/) {}
};

/// Products with P and with its snapshots. All products are collective.
class Walk {
 public:
  /// Keeps references to `network` and `steps`. Collective.
  Walk(const network::Network& network, const Steps& steps, const WalkOptions& options,
       runtime::Report& report);
  Walk(const Walk&) = delete;
  Walk& operator=(const Walk&) = delete;
  ~Walk() = default;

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
  const TeleportTarget& target() const { return _target; }
  /// Whether the walkers on dangling nodes jump.
  bool jumps() const { return _jumps.has_value(); }
  /// A share of any error that a cycle is certain to remove. It is that of the walkers that teleport, or 1 if
  /// there is a snapshot in which all walkers jump.
  double contraction() const;
  /// For each node, the number of its component. Jumps join all components into one.
  std::span<const std::int64_t> components() const {
    return jumps() ? _one_component : _network.nodes.component;
  }
  /// The transition for each element of `Steps::strengths`.
  std::span<const Transition> transitions() const { return _transitions; }
  const ExtendedTransitions& extended_transitions() const { return _extended_transitions; }
  /// The probability that a walker does not teleport in a cycle, and the probability that it does.
  const linalg::Extended& no_jump_in_cycle() const { return _no_jump_in_cycle; }
  const linalg::Extended& jump_in_cycle() const { return _jump_in_cycle; }
  const Teleportation& teleportation() const { return _teleportation; }
  /// The teleportation at one node, for a density of mass 1.
  Teleportation teleportation_at(std::size_t node) const { return _teleportation.toward(_target[node]); }
  /// This rank's part of the density that is 1/N everywhere.
  Buffer<double> uniform() const;
  /// Returns a `Pass` for values of type `T`, for callers that go through the steps themselves.
  template <class T>
  Pass<T> pass() const {
    return {comm(), _network.directed, _transitions};
  }

  /// Moves the walkers that do not teleport through a cycle, so that x P = propagate(x) + sum(x) inflow().
  /// The arguments are those of `Snapshots::cycle`. With jumps there is no inflow, this is all of x P, and
  /// `before_step` must be empty.
  template <class Real>
  void propagate(std::span<Real> x, std::size_t width = 1, const BeforeStep& before_step = {}) const {
    const linalg::LogEvent event(std::is_same_v<Real, float> ? "SingleCycle" : "Cycle");
    if (jumps()) return width == 1 ? cycle_with_jumps<Real, 1>(x) : cycle_with_jumps<Real, 2>(x);
    if (_teleport > 0) {
      const auto no_jump = static_cast<Real>(teleportation().no_jump_probability(snapshots()));
      for (Real& value : x) value *= no_jump;
    }
    _snapshots->cycle(x, width, before_step);
  }
  /// The density at the end of a cycle of the walkers that teleported during it, for a total mass of 1. It is
  /// empty unless `has_inflow`.
  const Buffer<double>& inflow() const { return _inflow; }
  bool has_inflow() const { return _teleport > 0 && !jumps(); }
  /// The row vector x, whose entries on all ranks sum to `mass`, becomes x P.
  void cycle(std::span<double> x, double mass = 1) const;
  /// Does the same as `cycle` for the snapshots [begin, end) only.
  void advance(std::span<double> x, std::int64_t begin, std::int64_t end, double mass = 1) const;

  /// Takes a vector that sums to `mass` through a cycle, and reports its changes to `observer`, which has the
  /// methods of a `DensityObserver`. `x[node]` must be a `double&`.
  template <class Values, class Observer>
  void observe_cycle(Values x, Observer& observer, double mass = 1) const {
    if (jumps()) {
      observe_with_jumps(x, mass, observer);
    } else {
      advance_observed(x, SnapshotFilter(0, snapshots()), mass, observer);
    }
  }

  /// Takes the row vector x, which sums to `mass`, through the snapshots [begin, end) of a walk that `jumps`.
  template <class T, class Table>
  void forward_with_jumps(Pass<T, Table>& step_pass, std::span<T> x, const T& mass, std::int64_t begin,
                          std::int64_t end) const {
    walk::forward_with_jumps(*_jumps, x, mass, begin, end, [&](std::int64_t /*snapshot*/, const Step& step) {
      step_pass.forward(step, x.data());
    });
  }
  /// The column vector x becomes P x, for a walk that `jumps`.
  template <class T>
  void backward_with_jumps(Pass<T>& step_pass, std::span<T> x) const {
    walk::backward_with_jumps(*_jumps, x, 0, snapshots(), [&](std::int64_t /*snapshot*/, const Step& step) {
      step_pass.backward(step, x.data());
    });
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
    [[gnu::always_inline]] void prefetch(std::uint32_t node) const {
      observer.prefetch(node);
      if (teleportation.active()) __builtin_prefetch(&idle_since[node]);
    }
    Teleportation at(std::uint32_t node) const { return teleportation.toward(mass * target[node]); }
    [[gnu::always_inline]] double before(std::uint32_t node, std::int64_t snapshot, double density) {
      if (!range.contains(snapshot)) return density;
      if (teleportation.active())
        density = at(node).after(density, snapshot - std::exchange(idle_since[node], snapshot + 1));
      observer.before_contacts(node, density);
      return density;
    }
    [[gnu::always_inline]] double after(std::uint32_t node, std::int64_t snapshot, double old,
                                        double density) {
      if (!range.contains(snapshot)) return old;
      if (teleportation.active()) density = at(node).after(density, 1);
      observer.on_change(node, snapshot + 1, density);
      return density;
    }

    SnapshotFilter range;
    Teleportation teleportation;
    const TeleportTarget& target;
    double mass;
    Observer& observer;
    /// By node, the first snapshot whose teleportation is still to be applied.
    Buffer<std::int64_t> idle_since;
  };

  /// Takes x through the snapshots of `range` with lazy teleportation, and at the end brings all nodes up to
  /// date. It uses the steps directly, whatever the matrix form.
  template <class Values, class Observer>
  void advance_observed(Values x, const SnapshotFilter& range, double mass, Observer& observer) const {
    TeleportationHooks<Observer> hooks{
        range, _teleportation, _target,
        mass,  observer,       Buffer<std::int64_t>(_teleportation.active() ? size() : 0, range.begin)};
    Pass<double> step_pass = pass<double>();
    for (const Step& step : _steps.between(range.begin, range.end)) {
      observer.complete_through(step.snapshot);
      step_pass.forward(step, x, hooks);
      observer.after_step(step);
    }
    for (std::uint32_t i = 0; i < hooks.idle_since.size(); ++i)
      x[i] = hooks.at(i).after(x[i], range.end - hooks.idle_since[i]);
  }

  /// Does what `observe_cycle` does, for a walk that jumps.
  template <class Values, class Observer>
  void observe_with_jumps(Values x, double mass, Observer& observer) const {
    JumpingProduct<double, Values> product(
        *_jumps, x, size(), mass, 0, snapshots(),
        [&](std::int64_t row, std::int64_t count, double jumped) { observer.on_jump(row, count, jumped); });
    Pass<double> step_pass = pass<double>();
    for (std::int64_t snapshot = 0; (snapshot = product.next_busy()) < snapshots();) {
      product.prepare_through(snapshot);
      observer.complete_through(snapshot);
      const Step& step = product.step();
      step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/,
                                   std::uint32_t /*strength*/) { observer.before_contacts(node, x[node]); });
      step_pass.forward(step, x);
      step.for_each_activation(
          [&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t /*strength*/) {
            observer.on_change(node, snapshot + 1, product.value(node));
          });
      observer.after_step(step);
    }
    product.finish();
  }

  /// Replaces `Width` interleaved vectors x by x P, through the snapshot matrices, for a walk that jumps.
  template <class Real, std::size_t Width>
  void cycle_with_jumps(std::span<Real> x) const {
    using Value = linalg::Pack<Real, Width>;
    auto* values = reinterpret_cast<Value*>(x.data());
    JumpingProduct<Value> product(*_jumps, values, size(), total_mass<Value>(comm(), {values, size()}), 0,
                                  snapshots());
    _snapshots->cycle(x, Width, [&](std::int64_t snapshot) { product.prepare_through(snapshot); });
    product.finish();
  }

  /// The column vector x becomes the product of the snapshots [begin, end) with it, for a walk that jumps.
  void backward_by_matrices(std::span<double> x, std::int64_t begin, std::int64_t end) const;

  /// The sum of x over all ranks. Only teleportation and jumps need it, so without them it returns 1 and
  /// saves the reduction.
  double mass_of(std::span<const double> x) const;

  const network::Network& _network;
  const Steps& _steps;
  double _q;
  double _teleport;
  Teleportation _teleportation;
  TeleportTarget _target;
  std::optional<JumpModel> _jumps;
  Buffer<std::int64_t> _one_component;  // zeros, if the walk jumps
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
