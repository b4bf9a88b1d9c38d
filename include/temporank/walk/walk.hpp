// The lazy random walk on a network for one q: the operator P = B(1) ... B(r) that the solvers work with.
//
// P is never formed. A product with it is one pass over the steps, which is collective and costs O(contacts +
// N). Densities are row vectors, of which each rank holds the entries of its own nodes. The code counts
// snapshots from 0, so its snapshot t is the paper's B(t + 1).
//
// The steps move walkers along links, and the rule for dangling nodes does all else (rule.hpp). A rule may
// leave the walkers that teleport out of its products, because they end a cycle in the same density whatever
// their start. That density f, the inflow, is then computed once, and x P = propagate(x) + sum(x) f.
#pragma once

#include <optional>
#include <variant>

#include "temporank/linalg/pack.hpp"
#include "temporank/linalg/petsc.hpp"
#include "temporank/walk/jump_rule.hpp"
#include "temporank/walk/stay_rule.hpp"

namespace temporank::walk {

/// The rules for dangling nodes, in the order of `Dangling`.
using Rule = std::variant<StayRule, JumpRule>;

/// The properties of a rule, for code that runs before there is a walk.
constexpr RuleProperties properties_of(Dangling dangling) {
  return std::array{StayRule::properties, JumpRule::properties}[static_cast<std::size_t>(dangling)];
}

/// The teleportation of `--web`. With it, one snapshot at q = 0 is PageRank.
constexpr double web_teleport = 0.15;

/// The parameters of the walk, and the form in which its snapshots are stored.
struct WalkOptions {
  double q = 0.5;                  // the probability that a walker stays at one contact
  std::optional<double> teleport;  // a; by default 0, or if directed such that (1 - a)^r = 0.85
  MatrixForm form = MatrixForm::compact;
  Dangling dangling = Dangling::stay;              // `jump` needs a network whose snapshots share no rounds
  const Buffer<double>* target_weights = nullptr;  // of u, for this rank's nodes; null if u is uniform
  bool sojourn_per_snapshot = false;               // see `Sojourn`
  bool periodic = true;  // If not, the walk goes through the snapshots once, from a given v(1).
  const Buffer<double>* start_weights = nullptr;  // of that v(1); null if it is uniform
};

/// One node's values in eight densities. They lie side by side in 64 bytes, so one traversal of the steps and
/// one random access a node serve them all.
using Lanes = linalg::Pack<double, 8>;
/// The snapshot with which each lane starts.
using LaneStarts = std::array<std::int64_t, Lanes::count>;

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
  double q() const { return _sojourn.q; }
  const Sojourn& sojourn() const { return _sojourn; }
  /// The given v(1), if time does not repeat.
  const std::optional<TeleportTarget>& start() const { return _start; }
  double teleport() const { return _teleportation.probability(); }
  const Teleportation& teleportation() const { return _teleportation; }
  const TeleportTarget& target() const { return _target; }
  /// This rank's part of the density that is 1/N everywhere.
  Buffer<double> uniform() const;

  const RuleProperties& rule() const { return _properties; }
  /// What a snapshot does to a node that has no contact in it: which share of its walkers go to u. If that is
  /// not `active`, no walker ever goes there.
  const Teleportation& idle() const { return _idle; }
  /// A share of any error that a cycle is certain to remove.
  double contraction() const {
    return std::visit([](const auto& rule) { return rule.contraction(); }, _rule);
  }
  /// For each node, the number of its component.
  std::span<const std::int64_t> components() const { return _components; }
  /// The density at the end of a cycle of the walkers that `propagate` and `forward` leave out, for a total
  /// mass of 1. It is empty unless `has_inflow`.
  const Buffer<double>& inflow() const { return _inflow; }
  bool has_inflow() const {
    return std::visit([](const auto& rule) { return rule.has_inflow(); }, _rule);
  }

  /// The transition for each element of `Steps::strengths`.
  std::span<const Transition> transitions() const { return _transitions; }
  const ExtendedTransitions& extended_transitions() const { return _extended_transitions; }
  /// The probability that a walker does not teleport in a cycle, and the probability that it does.
  const linalg::Extended& no_jump_in_cycle() const { return _no_jump_in_cycle; }
  const linalg::Extended& jump_in_cycle() const { return _jump_in_cycle; }
  /// Returns a `Pass` for values of type `T`, or for values with error bounds.
  template <class T>
  Pass<T> pass() const {
    return {comm(), _network.directed, _transitions};
  }
  Pass<linalg::Extended, const ExtendedTransitions&> extended_pass() const {
    return {comm(), _network.directed, _extended_transitions};
  }

  /// Takes `width` interleaved row vectors through a cycle, without the inflow. It uses the snapshot
  /// matrices, and the arguments are those of `Snapshots::cycle`. `before_step` needs a rule that
  /// `follows_links`.
  void propagate(std::span<double> x, std::size_t width = 1, const BeforeStep& before_step = {}) const;
  void propagate(std::span<float> x, std::size_t width = 1, const BeforeStep& before_step = {}) const;
  /// The row vector x, whose entries on all ranks sum to `mass`, becomes x P.
  void cycle(std::span<double> x, double mass = 1) const;
  /// Takes lane k of x through one whole cycle that starts with snapshot `starts[k]`. `idle` must not be
  /// active. It costs about one pass if the starts are close together.
  void cycle_lanes(const LaneStarts& starts, std::span<Lanes> x) const;

  /// Does what `propagate` does in any number type, and for the snapshots [begin, end).
  template <class T, class Table>
  void forward(Pass<T, Table>& step_pass, std::span<T> x, std::int64_t begin, std::int64_t end,
               const BeforeStep& before_step = {}) const {
    const auto sweep = [&](const BeforeStep& before) {
      for (const Step& step : _steps.between(begin, end)) {
        if (before) before(step.snapshot);
        step_pass.forward(step, x.data(), SnapshotFilter(begin, end));
      }
    };
    std::visit([&](const auto& rule) { rule.forward(x, begin, end, before_step, sweep); }, _rule);
  }
  /// Multiplies the column vector x by the matrix that `forward` applies.
  template <class T>
  void backward(Pass<T>& step_pass, std::span<T> x, std::int64_t begin, std::int64_t end) const {
    const auto sweep = [&](std::int64_t first, std::int64_t past) {
      _steps.between(first, past).for_each_reversed([&](const Step& step) {
        step_pass.backward(step, x.data(), SnapshotFilter(first, past));
      });
    };
    std::visit([&](const auto& rule) { rule.backward(x, begin, end, sweep); }, _rule);
  }

  /// Takes a density through the snapshots [begin, end), with the walkers that teleport. Those are taken from
  /// a mass of 1, whatever x sums to.
  void advance(std::span<double> x, std::int64_t begin, std::int64_t end) const;
  void advance(std::span<linalg::Extended> x, std::int64_t begin, std::int64_t end) const;
  /// Takes a vector that sums to `mass` through a cycle, and reports its changes to `observer`, which has the
  /// methods of a `DensityObserver`. `x[node]` must be a `double&`.
  template <class Values, class Observer>
  void observe_cycle(Values x, Observer& observer, double mass = 1) const {
    Pass<double> step_pass = pass<double>();
    std::visit([&](const auto& rule) { rule.advance(step_pass, x, 0, snapshots(), mass, observer); }, _rule);
  }

  /// These return B(snapshot + 1) and P as N x N shell matrices, with teleportation. They support `MatMult`
  /// and `MatMultTranspose`, and are valid for as long as the walk is.
  linalg::Matrix snapshot_matrix(std::int64_t snapshot) const;
  linalg::Matrix cycle_matrix() const;

 private:
  template <class Real>
  void propagate_packs(std::span<Real> x, std::size_t width, const BeforeStep& before_step) const;
  template <class Inflow>
  linalg::Matrix matrix_of(std::int64_t begin, std::int64_t end, linalg::LinearMap multiply_row,
                           Inflow inflow_at) const;

  const network::Network& _network;
  const Steps& _steps;
  Sojourn _sojourn;
  std::optional<TeleportTarget> _start;
  Teleportation _teleportation;
  TeleportTarget _target;
  Rule _rule;
  // These three are copied from the rule, so that a loop over nodes or contacts may read them.
  RuleProperties _properties;
  Teleportation _idle;
  std::span<const std::int64_t> _components;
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
