// The paper's rule for dangling nodes: their walkers stay (`--dangling stay`). rule.hpp describes the
// members.
//
// Teleportation replaces each B(t) by (1 - a) B(t) + a 1 u. Applied as written, that would touch all N nodes
// in every snapshot, which is avoided in two ways. The walkers that teleport end where they do whatever their
// start, so `forward` and `backward` leave them out, and only scale the vector by (1 - a)^d for d snapshots.
// `advance` has them in, but brings a node up to date, in closed form, only when its next contact comes.
#pragma once

#include "temporank/walk/rule.hpp"

namespace temporank::walk {

class StayRule {
 public:
  static constexpr RuleProperties properties{Dangling::stay, "stay", true, true};

  explicit StayRule(const RuleInputs& inputs) : _in(inputs) {}

  Teleportation idle() const { return _in.teleportation; }
  double contraction() const { return _in.teleportation.jump_probability(_in.network.windows.count); }
  std::span<const std::int64_t> components() const { return _in.network.nodes.component; }
  bool has_inflow() const { return _in.teleportation.active(); }

  template <class T, class Sweep>
  void forward(std::span<T> x, std::int64_t begin, std::int64_t end, const BeforeStep& before_step,
               Sweep sweep) const {
    drop_teleporting(x, end - begin);
    sweep(before_step);
  }

  template <class T, class Sweep>
  void backward(std::span<T> x, std::int64_t begin, std::int64_t end, Sweep sweep) const {
    drop_teleporting(x, end - begin);
    sweep(begin, end);
  }

  template <class T, class Table, class Values, class Observer>
  void advance(Pass<T, Table>& pass, Values x, std::int64_t begin, std::int64_t end, const T& mass,
               Observer& observer) const {
    const bool teleports = _in.teleportation.active();
    LazyTeleportation<T, Observer> hooks{
        *this, {begin, end}, teleports,
        mass,  observer,     Buffer<std::int64_t>(teleports ? _in.network.nodes.size() : 0, begin)};
    for (const Step& step : _in.steps.between(begin, end)) {
      observer.complete_through(step.snapshot);
      pass.forward(step, x, hooks);
      observer.after_step(step);
    }
    for (std::uint32_t i = 0; i < hooks.idle_since.size(); ++i)
      x[i] = after_teleporting(i, x[i], end - hooks.idle_since[i], mass);
  }

 private:
  /// Hooks for `Pass`. `before` catches up on the snapshots in which the node was idle, and `after` applies
  /// the teleportation of the contact's own snapshot and tells the observer.
  template <class T, class Observer>
  struct LazyTeleportation {
    [[gnu::always_inline]] void prefetch(std::uint32_t node) const {
      observer.prefetch(node);
      if (teleports) __builtin_prefetch(&idle_since[node]);
    }
    [[gnu::always_inline]] T before(std::uint32_t node, std::int64_t snapshot, T density) {
      if (!range.contains(snapshot)) return density;
      if (teleports) {
        const std::int64_t idle_snapshots = snapshot - std::exchange(idle_since[node], snapshot + 1);
        density = rule.after_teleporting(node, density, idle_snapshots, mass);
      }
      observer.before_contacts(node, snapshot, density);
      return density;
    }
    [[gnu::always_inline]] T after(std::uint32_t node, std::int64_t snapshot, T old, T density) {
      if (!range.contains(snapshot)) return old;
      if (teleports) density = rule.after_teleporting(node, density, 1, mass);
      observer.on_change(node, snapshot + 1, density);
      return density;
    }

    const StayRule& rule;
    SnapshotFilter range;
    bool teleports;
    T mass;
    Observer& observer;
    /// By node, the first snapshot whose teleportation is still to be applied.
    Buffer<std::int64_t> idle_since;
  };

  /// Leaves in x the walkers that do not teleport in this many snapshots.
  template <class T>
  void drop_teleporting(std::span<T> x, std::int64_t snapshots) const {
    if (!_in.teleportation.active()) return;
    const auto kept = linalg::factor_for<T>(_in.teleportation.extended_no_jump_probability(snapshots));
    for (T& value : x) value = value * kept;
  }

  /// The density of a node after this many snapshots of teleportation alone, if all nodes together hold
  /// `mass`.
  double after_teleporting(std::uint32_t node, double density, std::int64_t snapshots, double mass) const {
    return _in.teleportation.toward(mass * _in.target[node]).after(density, snapshots);
  }
  linalg::Extended after_teleporting(std::uint32_t node, const linalg::Extended& density,
                                     std::int64_t snapshots, const linalg::Extended& mass) const {
    const linalg::Extended level = mass * _in.target.scale() * _in.target.weight(node);
    if (snapshots == 1) return density * _kept_once + level * _lost_once;
    return density * _in.teleportation.extended_no_jump_probability(snapshots) +
           level * _in.teleportation.extended_jump_probability(snapshots);
  }

  RuleInputs _in;
  linalg::Extended _kept_once = _in.teleportation.extended_no_jump_probability(1);
  linalg::Extended _lost_once = _in.teleportation.extended_jump_probability(1);
};

}  // namespace temporank::walk
