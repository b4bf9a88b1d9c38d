// Products with the snapshots when the walkers on dangling nodes jump (`--dangling jump`).
//
// A node is dangling in a snapshot if it has no outgoing contact there, and is a source otherwise. With the
// teleportation a, and b = 1 - a, a snapshot takes the row vector x to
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

#include "temporank/linalg/blocked_sum.hpp"
#include "temporank/parallel/comm.hpp"
#include "temporank/walk/steps.hpp"
#include "temporank/walk/teleport_target.hpp"

namespace temporank::walk {

/// What all products with jumps share. It keeps references to its arguments.
struct JumpModel {
  JumpModel(const parallel::Comm& ranks, const Steps& own_steps, const TeleportTarget& u, double a);

  parallel::Comm comm;
  const Steps& steps;
  const TeleportTarget& target;
  double teleport;
  linalg::Extended no_teleport;                        // b
  Buffer<TeleportTarget::WeightSum> dangling_weights;  // by step: the weight of this rank's dangling nodes
};

/// Calls `visit(node)` for each node of the step that has an outgoing contact.
template <class Visit>
void for_each_source(const Step& step, Visit visit) {
  step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength) {
    if (strength != 0) visit(node);
  });
}

/// Takes a row vector through the snapshots [begin, end). It does the jumps, and leaves the products with B
/// to the caller, who applies each step right after `prepare_through` for its snapshot. `x[node]` is a `T&`.
/// All methods that change the vector are collective.
template <class T, class Values = T*>
class JumpingProduct {
 public:
  /// Is told that the mass J has jumped to u just before each of `count` rows from `row` on.
  using JumpListener = std::function<void(std::int64_t row, std::int64_t count, const T& mass)>;

  /// `size` is the number of this rank's nodes, and `mass` is the sum of x on all ranks.
  JumpingProduct(const JumpModel& model, Values x, std::size_t size, const T& mass, std::int64_t begin,
                 std::int64_t end, JumpListener listener = {})
      : _model(model),
        _x(x),
        _size(size),
        _mass(mass),
        _row(begin),
        _end(end),
        _next_step(model.steps.steps.lower_bound(begin)),
        _listener(std::move(listener)),
        _next_busy(model.comm.min(next_own_snapshot())) {}

  /// The next snapshot in which any rank has a contact. It is at least `end` if there is none left.
  std::int64_t next_busy() const { return _next_busy; }
  /// Prepares every busy snapshot up to this one. This rank must have no step in the earlier ones.
  void prepare_through(std::int64_t snapshot) {
    while (_next_busy <= snapshot && _next_busy < _end) prepare(_next_busy);
  }
  /// This rank's step in the snapshot that was prepared last. It is empty if there is none.
  const Step& step() const { return _step; }
  /// A node's true value, once that step has been applied.
  T value(std::uint32_t node) const { return _x[node] + _level * _model.target.weight(node); }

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
    const StepList& steps = _model.steps.steps;
    return _next_step < steps.size() ? steps.snapshot(_next_step) : INT64_MAX;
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
    _level = mass * linalg::factor_for<T>(_model.target.scale());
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
    const Step step = has_step ? _model.steps.steps[_next_step] : Step{};
    const auto dangling_weight =
        has_step ? _model.dangling_weights[_next_step++] : _model.target.local_weight();
    const auto no_teleport = linalg::factor_for<T>(_model.no_teleport);

    // The sources are set aside, so that what is left of the sparse term is on dangling nodes.
    _sources.clear();
    for_each_source(step, [&](std::uint32_t node) {
      _sources.push_back(value(node));
      _x[node] = T{};
    });
    const T dangling =
        take_sparse_term() + _level * linalg::factor_for<T>(_model.target.value_of(dangling_weight));
    auto source = _sources.begin();
    for_each_source(step, [&](std::uint32_t node) { _x[node] = *source++ * no_teleport; });
    _step = step;

    const Share all = _fold(_model.comm, Share{dangling, next_own_snapshot()});
    _next_busy = all.next_busy;
    jump_until(snapshot + 1, _mass * _model.teleport + all.dangling * no_teleport);
  }

  const JumpModel& _model;
  Values _x;  // the sparse term
  std::size_t _size;
  T _mass;
  T _level{};         // the vector is the sparse term plus this times the weights of u
  std::int64_t _row;  // the first snapshot that has not been prepared
  std::int64_t _end;
  std::size_t _next_step;
  JumpListener _listener;
  std::int64_t _next_busy;
  bool _is_first = true;  // until the first snapshot, the sparse term is all of x
  Step _step;
  Buffer<T> _sources;
  parallel::Fold<Share> _fold;
};

/// The sum of x over all ranks. Collective.
template <class T>
T total_mass(const parallel::Comm& comm, std::span<const T> x) {
  linalg::BlockedSum<T> sum;
  for (const T& value : x) sum.add(value);
  return parallel::Fold<T>()(comm, sum.total());
}

/// The row vector x becomes its product with the snapshots [begin, end). `multiply(snapshot, step)` must
/// replace x by x B(snapshot), and is called on all ranks for every busy snapshot. Collective.
template <class T, class Multiply>
void forward_with_jumps(const JumpModel& model, std::span<T> x, const T& mass, std::int64_t begin,
                        std::int64_t end, Multiply multiply) {
  JumpingProduct<T> product(model, x.data(), x.size(), mass, begin, end);
  for (std::int64_t snapshot = 0; (snapshot = product.next_busy()) < end;) {
    product.prepare_through(snapshot);
    multiply(snapshot, product.step());
  }
  product.finish();
}

/// The column vector x becomes the product of the snapshots [begin, end) with it. `multiply(snapshot, step)`
/// must replace x by B(snapshot) x. After a snapshot, all of its dangling nodes have one value, the mean of x
/// under u, so only the values of its sources are stored. Collective.
template <class T, class Multiply>
void backward_with_jumps(const JumpModel& model, std::span<T> x, std::int64_t begin, std::int64_t end,
                         Multiply multiply) {
  const StepList& steps = model.steps.steps;
  const TeleportTarget& target = model.target;
  const parallel::Fold<T> fold;
  // x is valid at the nodes whose stamp is `row`, the snapshot that was applied last. The rest have `common`.
  std::int64_t row = end;
  Buffer<std::int64_t> stamps(x.size(), row);
  T common{};
  linalg::BlockedSum<T> weighted;
  for (std::size_t i = 0; i < x.size(); ++i) weighted.add(x[i] * target.weight(i));

  for (std::size_t past = steps.lower_bound(end); row > begin;) {
    const T mean = fold(model.comm, weighted.total()) * linalg::factor_for<T>(target.scale());
    const std::int64_t own = past > 0 ? steps.snapshot(past - 1) : -1;
    if (model.comm.max(own) != row - 1) {
      // A snapshot without contacts makes the vector constant, and all others leave it so.
      std::fill(x.begin(), x.end(), mean);
      return;
    }
    const bool has_step = own == row - 1;
    const Step step = has_step ? steps[--past] : Step{};
    step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t /*strength*/) {
      if (stamps[node] != row) x[node] = common;
    });
    multiply(--row, step);
    common = mean;
    weighted = {};
    weighted.add(common * linalg::factor_for<T>(target.value_of(has_step ? model.dangling_weights[past]
                                                                         : target.local_weight())));
    for_each_source(step, [&](std::uint32_t node) {
      x[node] = x[node] * linalg::factor_for<T>(model.no_teleport) + mean * model.teleport;
      stamps[node] = row;
      weighted.add(x[node] * target.weight(node));
    });
  }
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = stamps[i] == row ? x[i] : common;
}

}  // namespace temporank::walk
