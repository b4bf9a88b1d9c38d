// Multiplies by B(t), in place, without teleportation: the program's hot loop.
//
// A value `T` is a number, several side by side, or anything else with `T + T` and `T * probability`.
#pragma once

#include <petscsys.h>

#include "temporank/walk/halo.hpp"
#include "temporank/walk/transitions.hpp"

namespace temporank::walk {

/// Sees nothing, and costs nothing. Another watcher may replace the value that a node has `before` its
/// contacts in a snapshot, or the one that it gets `after` them, where `old` is for those that left it alone.
struct NoHooks {
  /// The node comes soon.
  static void prefetch(std::uint32_t /*node*/) {}
  template <class T>
  static T before(std::uint32_t /*node*/, std::int64_t /*snapshot*/, const T& value) {
    return value;
  }
  template <class T>
  static T after(std::uint32_t /*node*/, std::int64_t /*snapshot*/, const T& /*old*/, const T& value) {
    return value;
  }
};

/// Leaves out the snapshots that are not in [begin, end).
struct SnapshotFilter : NoHooks {
  SnapshotFilter(std::int64_t first, std::int64_t past) : begin(first), end(past) {}
  bool contains(std::int64_t snapshot) const { return snapshot >= begin && snapshot < end; }
  template <class T>
  T after(std::uint32_t /*node*/, std::int64_t snapshot, const T& old, const T& value) const {
    return contains(snapshot) ? value : old;
  }
  std::int64_t begin;
  std::int64_t end;
};

/// Every rank must go through the same snapshots in the same order. `Table` gives the transition for the
/// index of a strength.
template <class T, class Table = std::span<const Transition>>
class Pass {
 public:
  Pass(const parallel::Comm& comm, bool directed, Table transitions)
      : _halo(comm), _directed(directed), _transitions(transitions) {}

  /// The row vector x becomes x B. Isolated pairs move while the messages travel, but no longer than that:
  /// they would push the other nodes out of the cache. For the cache, too, those are written last first.
  /// `x[node]` is a `T&`.
  template <class Values, class Hooks = NoHooks>
  void forward(const Step& step, Values x, Hooks&& hooks = {}) {
    static_assert(std::is_trivially_copyable_v<Values>, "x is a view");
    log_flops(step);
    Work* work = scratch(_work, step.active.size());
    for (std::size_t k = 0; k < step.active.size(); ++k) {
      if (k + ahead < step.active.size()) __builtin_prefetch(&x[step.active[k + ahead].node]);
      prefetch_following(step.active[k]);
      const ActiveNode entry = step.active[k];
      const T value = hooks.before(entry.node, step.active_snapshot(k), x[entry.node]);
      const auto transition = _transitions[entry.strength];
      work[k] = {value * transition.move, value * transition.stay};
    }
    T* outbox = scratch(_outbox, step.out.size());
    T* inbox = scratch(_inbox, step.in.size());
    weigh(step.out_weights, step.out.active.size(), [&](std::size_t k, auto weighted) {
      outbox[step.out.slot(k)] = weighted(work[step.out.active[k]].given);
    });
    const auto once = _transitions[1];
    const std::span<const HalfEdge> half_edges = step.half_edges;
    for (std::size_t k = 0; k < half_edges.size(); ++k) {
      if (k + ahead < half_edges.size()) __builtin_prefetch(&x[half_edges[k + ahead].node]);
      prefetch_following(half_edges[k]);
      T& value = x[half_edges[k].node];
      value = hooks.before(half_edges[k].node, step.half_edge_snapshot(k), value);
      outbox[half_edges[k].slot] = value * once.move;
    }
    _halo.start(step.out, outbox, step.in, inbox);
    weigh(step.edge_weights, step.edges.size(), [&, directed = _directed](std::size_t k, auto weighted) {
      Work& from = work[step.edges[k].from];
      Work& to = work[step.edges[k].to];
      to.sum = to.sum + weighted(from.given);
      if (!directed) from.sum = from.sum + weighted(to.given);
    });
    std::size_t moved = 0;
    while (moved < step.pairs.size() && !_halo.arrived()) moved = move_pairs(step, moved, 256, x, hooks);
    _halo.finish();
    for (std::size_t k = half_edges.size(); k-- > 0;) {
      if (k >= ahead) prefetch(half_edges[k - ahead].node, x, hooks);
      const std::uint32_t node = half_edges[k].node;
      x[node] = hooks.after(node, step.half_edge_snapshot(k), x[node],
                            x[node] * once.stay + inbox[half_edges[k].slot]);
    }
    for (std::size_t k = 0; k < step.in.active.size(); ++k) {
      work[step.in.active[k]].sum = work[step.in.active[k]].sum + inbox[step.in.slot(k)];
    }
    for (std::size_t k = step.active.size(); k-- > 0;) {
      if (k >= ahead) prefetch(step.active[k - ahead].node, x, hooks);
      const std::uint32_t node = step.active[k].node;
      x[node] = hooks.after(node, step.active_snapshot(k), x[node], work[k].sum);
    }
    move_pairs(step, moved, step.pairs.size(), x, hooks);
  }

  /// The column vector x becomes B x.
  template <class Hooks = NoHooks>
  void backward(const Step& step, T* x, Hooks&& hooks = {}) {
    log_flops(step);
    Work* work = scratch(_work, step.active.size());
    for (std::size_t k = 0; k < step.active.size(); ++k) {
      const T value = x[step.active[k].node];
      work[k] = {value, value * 0.0};
    }
    T* outbox = scratch(_outbox, step.in.size());
    T* inbox = scratch(_inbox, step.out.size());
    for (std::size_t k = 0; k < step.in.active.size(); ++k)
      outbox[step.in.slot(k)] = work[step.in.active[k]].given;
    for (const HalfEdge half_edge : step.half_edges) outbox[half_edge.slot] = x[half_edge.node];
    _halo.start(step.in, outbox, step.out, inbox);
    weigh(step.edge_weights, step.edges.size(), [&](std::size_t k, auto weighted) {
      Work& from = work[step.edges[k].from];
      Work& to = work[step.edges[k].to];
      from.sum = from.sum + weighted(to.given);
      if (!_directed) to.sum = to.sum + weighted(from.given);
    });
    move_pairs(step, 0, step.pairs.size(), x, hooks);
    _halo.finish();
    weigh(step.out_weights, step.out.active.size(), [&](std::size_t k, auto weighted) {
      work[step.out.active[k]].sum = work[step.out.active[k]].sum + weighted(inbox[step.out.slot(k)]);
    });
    const auto update = [&](const ActiveNode& entry, std::int64_t snapshot, const T& neighbours) {
      const auto transition = _transitions[entry.strength];
      x[entry.node] = hooks.after(entry.node, snapshot, x[entry.node],
                                  x[entry.node] * transition.stay + neighbours * transition.move);
    };
    for (std::size_t k = 0; k < step.half_edges.size(); ++k)
      update({step.half_edges[k].node, 1}, step.half_edge_snapshot(k), inbox[step.half_edges[k].slot]);
    for (std::size_t k = 0; k < step.active.size(); ++k)
      update(step.active[k], step.active_snapshot(k), work[k].sum);
  }

 private:
  static constexpr std::size_t ahead = 24;

  struct Work {
    T given;  // to each neighbour
    T sum;
  };

  /// Fetches the indices that come 2 kB after `item` into the second-level cache. The processor's own
  /// prefetcher falls behind while the random reads of x keep it busy, and this saves about a fifth of a
  /// pass.
  template <class Item>
  static void prefetch_following(const Item& item) {
    __builtin_prefetch(reinterpret_cast<const char*>(&item) + 2048, 0, 2);
  }

  /// Counts the step's multiplications and additions for `-log_view`.
  void log_flops(const Step& step) const {
    const std::size_t per_link = (_directed ? 1 : 2) * (step.edge_weights.empty() ? 1 : 2);
    std::size_t flops = 6 * step.pairs.size() + 3 * step.half_edges.size() + 2 * step.active.size() +
                        per_link * step.edges.size() + step.in.active.size() + step.out_weights.size();
    if constexpr (requires { T::count; }) flops *= T::count;
    static_cast<void>(PetscLogFlops(static_cast<PetscLogDouble>(flops)));
  }

  /// Calls `work(k, weighted)`, where `weighted(value)` is `value` times weight k.
  template <class Body>
  static void weigh(std::span<const double> weights, std::size_t count, Body work) {
    if (weights.empty()) {
      for (std::size_t k = 0; k < count; ++k) work(k, [](const T& value) { return value; });
    } else {
      for (std::size_t k = 0; k < count; ++k) work(k, [&](const T& value) { return value * weights[k]; });
    }
  }

  template <class Values, class Hooks>
  static void prefetch(std::uint32_t node, Values x, Hooks& hooks) {
    __builtin_prefetch(&x[node]);
    hooks.prefetch(node);
  }

  /// Moves up to `count` from `begin` on, and returns where it stopped.
  template <class Values, class Hooks>
  std::size_t move_pairs(const Step& step, std::size_t begin, std::size_t count, Values x,
                         Hooks& hooks) const {
    const auto transition = _transitions[1];
    const std::span<const IsolatedPair> pairs = step.pairs;
    const std::size_t end = std::min(pairs.size(), begin + count);
    for (std::size_t k = begin; k < end; ++k) {
      if (k + ahead < pairs.size()) {
        prefetch(pairs[k + ahead].a, x, hooks);
        prefetch(pairs[k + ahead].b, x, hooks);
      }
      prefetch_following(pairs[k]);
      const IsolatedPair pair = pairs[k];
      const std::int64_t snapshot = step.pair_snapshot(k);
      const T a = hooks.before(pair.a, snapshot, x[pair.a]);
      const T b = hooks.before(pair.b, snapshot, x[pair.b]);
      x[pair.a] = hooks.after(pair.a, snapshot, a, a * transition.stay + b * transition.move);
      x[pair.b] = hooks.after(pair.b, snapshot, b, b * transition.stay + a * transition.move);
    }
    return end;
  }

  Halo _halo;
  bool _directed;
  Table _transitions;
  Buffer<Work> _work;
  Buffer<T> _outbox;
  Buffer<T> _inbox;
};

}  // namespace temporank::walk
