// The rule of PageRank for dangling nodes: their walkers jump to u (`--dangling jump`). rule.hpp describes
// the members.
//
// A node that is not dangling in a snapshot is a source. With the teleportation a, and b = 1 - a, a snapshot
// takes the row vector x to
//
//     b (the sources' part of x) B + J u,    where J = a sum(x) + b (the sum of x over the dangling nodes).
//
// J is the mass that jumps. The first term is 0 except on the nodes with a contact in the snapshot. So the
// vector is kept as that sparse term plus a multiple of u, and a snapshot costs its contacts and one
// reduction for J, not N. After a snapshot without contacts the vector is sum(x) u, so any number of those
// cost nothing. Only the first and the last snapshot of a product touch all nodes.
//
// Nothing is subtracted, so this works in every number type that `Pass` takes, provided that `T{}` is zero.
// Every rank takes part in the reduction of every snapshot that has a contact on any rank. Snapshots must not
// share rounds, because each depends on the whole of the one before.
#pragma once

#include <functional>
#include <stdexcept>

#include "temporank/linalg/rounding.hpp"
#include "temporank/walk/rule.hpp"

namespace temporank::walk {

class JumpRule {
 public:
  static constexpr RuleProperties properties{Dangling::jump, "jump", false, false};

  explicit JumpRule(const RuleInputs& inputs)
      : _in(inputs),
        _teleport(inputs.teleportation.probability()),
        _no_teleport(linalg::Extended::from(linalg::Bounded::rounded(1.0L - _teleport, 0), 0)),
        _one_component(inputs.network.nodes.size(), 0) {
    if (_in.steps.longest_delay > 0)
      throw std::logic_error("snapshots cannot share rounds if dangling nodes jump");
    _dangling_weights.reserve(_in.steps.steps.size());
    for (const Step& step : _in.steps.steps) {
      TeleportTarget::WeightSum& weight = _dangling_weights.emplace_back(_in.target.local_weight());
      step.for_each_source([&](std::uint32_t node) { weight -= _in.target.fixed_weight(node); });
    }
  }

  /// An idle node loses all of its walkers.
  static Teleportation idle() { return Teleportation(1); }
  /// A snapshot in which all walkers jump removes all of any error.
  double contraction() const {
    const std::int64_t r = _in.network.windows.count;
    return _in.network.busy_snapshots < r ? 1 : _in.teleportation.jump_probability(r);
  }
  /// Jumps join all components into one.
  std::span<const std::int64_t> components() const { return _one_component; }
  static bool has_inflow() { return false; }

  /// `before_step` must be empty, because x holds only the sparse term between the steps.
  template <class T, class Sweep>
  void forward(std::span<T> x, std::int64_t begin, std::int64_t end, const BeforeStep& before_step,
               Sweep sweep) const {
    if (before_step)
      throw std::logic_error("a vector cannot be changed within a pass if dangling nodes jump");
    linalg::BlockedSum<T> own;
    for (const T& value : x) own.add(value);
    Product<T, T*> product(*this, x.data(), parallel::Fold<T>()(comm(), own.total()), begin, end);
    sweep([&](std::int64_t snapshot) { product.prepare_through(snapshot); });
    product.finish();
  }

  /// After a snapshot, all of its dangling nodes have one value, the mean of x under u, so only the values of
  /// its sources are stored.
  template <class T, class Sweep>
  void backward(std::span<T> x, std::int64_t begin, std::int64_t end, Sweep sweep) const {
    const StepList& steps = _in.steps.steps;
    const TeleportTarget& target = _in.target;
    const parallel::Fold<T> fold;
    // x is valid at the nodes whose stamp is `row`, the snapshot that was applied last. The rest have
    // `common`.
    std::int64_t row = end;
    Buffer<std::int64_t> stamps(x.size(), row);
    T common{};
    linalg::BlockedSum<T> weighted;
    for (std::size_t i = 0; i < x.size(); ++i) weighted.add(x[i] * target.weight(i));

    for (std::size_t past = steps.lower_bound(end); row > begin;) {
      const T mean = fold(comm(), weighted.total()) * linalg::factor_for<T>(target.scale());
      const std::int64_t own = past > 0 ? steps.snapshot(past - 1) : -1;
      if (comm().max(own) != row - 1) {
        // A snapshot without contacts makes the vector constant, and all others leave it so.
        std::fill(x.begin(), x.end(), mean);
        return;
      }
      const bool has_step = own == row - 1;
      const Step step = has_step ? steps[--past] : Step{};
      step.for_each_activation(
          [&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t /*strength*/) {
            if (stamps[node] != row) x[node] = common;
          });
      --row;
      sweep(row, row + 1);
      common = mean;
      weighted = {};
      const auto dangling_weight = has_step ? _dangling_weights[past] : target.local_weight();
      weighted.add(common * linalg::factor_for<T>(target.value_of(dangling_weight)));
      step.for_each_source([&](std::uint32_t node) {
        x[node] = x[node] * linalg::factor_for<T>(_no_teleport) + mean * _teleport;
        stamps[node] = row;
        weighted.add(x[node] * target.weight(node));
      });
    }
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = stamps[i] == row ? x[i] : common;
  }

  template <class T, class Table, class Values, class Observer>
  void advance(Pass<T, Table>& pass, Values x, std::int64_t begin, std::int64_t end, const T& mass,
               Observer& observer) const {
    Product<T, Values> product(*this, x, mass, begin, end, [&](auto... jump) { observer.on_jump(jump...); });
    for (const Step& step : _in.steps.between(begin, end)) {
      product.prepare_through(step.snapshot);
      observer.complete_through(step.snapshot);
      step.for_each_activation([&](std::uint32_t node, std::int64_t snapshot, std::uint32_t /*strength*/) {
        observer.before_contacts(node, snapshot, x[node]);
      });
      pass.forward(step, x);
      step.for_each_activation([&](std::uint32_t node, std::int64_t snapshot, std::uint32_t /*strength*/) {
        observer.on_change(node, snapshot + 1, product.value(node));
      });
      observer.after_step(step);
    }
    product.finish();
  }

 private:
  template <class T, class Values>
  class Product;

  const parallel::Comm& comm() const { return _in.network.comm; }

  RuleInputs _in;
  double _teleport;                                     // a
  linalg::Extended _no_teleport;                        // b
  Buffer<TeleportTarget::WeightSum> _dangling_weights;  // by step: the weight of this rank's dangling nodes
  Buffer<std::int64_t> _one_component;                  // zeros
};

/// Takes a row vector through the snapshots [begin, end). It does the jumps, and leaves the products with B
/// to the caller, who applies each step right after `prepare_through` for its snapshot. `x[node]` is a `T&`.
/// All methods that change the vector are collective.
template <class T, class Values>
class JumpRule::Product {
 public:
  /// Is told that the mass J has jumped to u just before each of `count` rows from `row` on.
  using JumpListener = std::function<void(std::int64_t row, std::int64_t count, const T& mass)>;

  /// `mass` is the sum of x on all ranks.
  Product(const JumpRule& rule, Values x, const T& mass, std::int64_t begin, std::int64_t end,
          JumpListener listener = {})
      : _rule(rule),
        _steps(rule._in.steps.steps),
        _target(rule._in.target),
        _x(x),
        _size(rule._in.network.nodes.size()),
        _mass(mass),
        _row(begin),
        _end(end),
        _next_step(_steps.lower_bound(begin)),
        _listener(std::move(listener)),
        _next_busy(rule.comm().min(next_own_snapshot())) {}

  /// Prepares every busy snapshot up to this one. This rank must have no step in the earlier ones.
  void prepare_through(std::int64_t snapshot) {
    while (_next_busy <= snapshot && _next_busy < _end) prepare(_next_busy);
  }
  /// A node's true value, once the step of the snapshot that was prepared last has been applied.
  T value(std::uint32_t node) const { return _x[node] + _level * _target.weight(node); }

  /// Goes through the remaining snapshots, in which this rank has no step, and leaves the product in x.
  void finish() {
    prepare_through(_end);
    skip_empty_until(_end);
    for (std::uint32_t node = 0; node < _size; ++node) _x[node] = value(node);
  }

 private:
  /// One rank's part of a snapshot's reduction.
  struct Share {
    T dangling;
    std::int64_t next_busy;
    Share operator+(const Share& other) const {
      return {dangling + other.dangling, std::min(next_busy, other.next_busy)};
    }
  };

  std::int64_t next_own_snapshot() const {
    return _next_step < _steps.size() ? _steps.snapshot(_next_step) : INT64_MAX;
  }

  /// Sets the sparse term to 0, and returns its sum.
  T take_sparse_term() {
    linalg::BlockedSum<T> sum;
    const auto take = [&](std::uint32_t node, std::int64_t /*snapshot*/ = 0, std::uint32_t /*strength*/ = 0) {
      sum.add(std::exchange(_x[node], T{}));
    };
    if (std::exchange(_is_first, false)) {
      for (std::uint32_t node = 0; node < _size; ++node) take(node);
    } else {
      _step.for_each_activation(take);
    }
    _step = {};
    return sum.total();
  }

  /// Notes that `mass` jumps in each snapshot from `_row` until `row`.
  void jump_until(std::int64_t row, const T& mass) {
    if (_listener) _listener(_row + 1, row - _row, mass);
    _level = mass * linalg::factor_for<T>(_target.scale());
    _row = row;
  }

  /// Passes the snapshots before this one, which have no contacts, so that all walkers jump in each.
  void skip_empty_until(std::int64_t snapshot) {
    if (snapshot <= _row) return;
    take_sparse_term();
    jump_until(snapshot, _mass);
  }

  /// Leaves in x the walkers that follow the snapshot's links or stay at their sources, and finds J.
  void prepare(std::int64_t snapshot) {
    skip_empty_until(snapshot);
    const bool has_step = next_own_snapshot() == snapshot;
    const Step step = has_step ? _steps[_next_step] : Step{};
    const auto dangling_weight = has_step ? _rule._dangling_weights[_next_step++] : _target.local_weight();
    const auto no_teleport = linalg::factor_for<T>(_rule._no_teleport);

    // The sources are set aside, so that what is left of the sparse term is on dangling nodes.
    _sources.clear();
    step.for_each_source([&](std::uint32_t node) {
      _sources.push_back(value(node));
      _x[node] = T{};
    });
    const T dangling = take_sparse_term() + _level * linalg::factor_for<T>(_target.value_of(dangling_weight));
    auto source = _sources.begin();
    step.for_each_source([&](std::uint32_t node) { _x[node] = *source++ * no_teleport; });
    _step = step;

    const Share all = _fold(_rule.comm(), Share{dangling, next_own_snapshot()});
    _next_busy = all.next_busy;
    jump_until(snapshot + 1, _mass * _rule._teleport + all.dangling * no_teleport);
  }

  const JumpRule& _rule;
  const StepList& _steps;
  const TeleportTarget& _target;
  Values _x;  // the sparse term
  std::size_t _size;
  T _mass;
  T _level{};         // the vector is the sparse term plus this times the weights of u
  std::int64_t _row;  // the first snapshot that has not been prepared
  std::int64_t _end;
  std::size_t _next_step;
  JumpListener _listener;
  std::int64_t _next_busy;  // the next snapshot in which any rank has a contact
  bool _is_first = true;    // until the first snapshot, the sparse term is all of x
  Step _step;               // this rank's step in the snapshot that was prepared last
  Buffer<T> _sources;
  parallel::Fold<Share> _fold;
};

}  // namespace temporank::walk
