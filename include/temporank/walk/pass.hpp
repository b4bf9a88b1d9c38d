// Multiplies by B(t), in place, without teleportation: the program's hot loop.
//
// A value `T` is a number, several side by side, or anything else with `T + T` and `T * probability`.
#pragma once

#include <petscsys.h>

#include "temporank/walk/halo.hpp"
#include "temporank/walk/transitions.hpp"

namespace temporank {

/// Sees nothing, and costs nothing. Another watcher may replace the value that a node has `before` its
/// contacts in a snapshot, or the one that it gets `after` them, where `old` is for those that left it alone.
struct Unwatched {
  /// The node comes soon.
  static void expect(std::uint32_t /*node*/) {}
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
struct Within : Unwatched {
  Within(std::int64_t first, std::int64_t past) : begin(first), end(past) {}
  bool holds(std::int64_t snapshot) const { return snapshot >= begin && snapshot < end; }
  template <class T>
  T after(std::uint32_t /*node*/, std::int64_t snapshot, const T& old, const T& value) const {
    return holds(snapshot) ? value : old;
  }
  std::int64_t begin;
  std::int64_t end;
};

/// Every rank must go through the same snapshots in the same order. `Table` gives the transition for the
/// index of a strength.
template <class T, class Table = std::span<const Transition>>
class Pass {
 public:
  Pass(const Comm& comm, bool directed, Table transitions)
      : _halo(comm), _directed(directed), _transitions(transitions) {}

  /// The row vector x becomes x B. Isolated pairs move while the messages travel, but no longer than that:
  /// they would push the other nodes out of the cache. For the cache, too, those are written last first.
  /// `x[node]` is a `T&`.
  template <class Values, class Watcher = Unwatched>
  void forward(const Step& step, Values x, Watcher&& watcher = {}) {
    static_assert(std::is_trivially_copyable_v<Values>, "x is a view");
    log_flops(step);
    Work* work = scratch(_work, step.entries.size());
    for (std::size_t k = 0; k < step.entries.size(); ++k) {
      if (k + ahead < step.entries.size()) __builtin_prefetch(&x[step.entries[k + ahead].node]);
      prefetch_following(step.entries[k]);
      const Entry entry = step.entries[k];
      const T value = watcher.before(entry.node, step.entry_snapshot(k), x[entry.node]);
      const auto transition = _transitions[entry.strength];
      work[k] = {value * transition.move, value * transition.stay};
    }
    T* outbox = scratch(_outbox, step.out.size());
    T* inbox = scratch(_inbox, step.in.size());
    weigh(step.out_weights, step.out.entries.size(), [&](std::size_t k, auto weighted) {
      outbox[step.out.place(k)] = weighted(work[step.out.entries[k]].given);
    });
    const auto once = _transitions[1];
    const std::span<const Half> halves = step.halves;
    for (std::size_t k = 0; k < halves.size(); ++k) {
      if (k + ahead < halves.size()) __builtin_prefetch(&x[halves[k + ahead].node]);
      prefetch_following(halves[k]);
      T& value = x[halves[k].node];
      value = watcher.before(halves[k].node, step.half_snapshot(k), value);
      outbox[halves[k].place] = value * once.move;
    }
    _halo.start(step.out, outbox, step.in, inbox);
    weigh(step.link_weights, step.links.size(), [&, directed = _directed](std::size_t k, auto weighted) {
      Work& from = work[step.links[k].from];
      Work& to = work[step.links[k].to];
      to.sum = to.sum + weighted(from.given);
      if (!directed) from.sum = from.sum + weighted(to.given);
    });
    std::size_t moved = 0;
    while (moved < step.pairs.size() && !_halo.arrived()) moved = move_pairs(step, moved, 256, x, watcher);
    _halo.finish();
    for (std::size_t k = halves.size(); k-- > 0;) {
      if (k >= ahead) expect(halves[k - ahead].node, x, watcher);
      const std::uint32_t node = halves[k].node;
      x[node] =
          watcher.after(node, step.half_snapshot(k), x[node], x[node] * once.stay + inbox[halves[k].place]);
    }
    for (std::size_t k = 0; k < step.in.entries.size(); ++k) {
      work[step.in.entries[k]].sum = work[step.in.entries[k]].sum + inbox[step.in.place(k)];
    }
    for (std::size_t k = step.entries.size(); k-- > 0;) {
      if (k >= ahead) expect(step.entries[k - ahead].node, x, watcher);
      const std::uint32_t node = step.entries[k].node;
      x[node] = watcher.after(node, step.entry_snapshot(k), x[node], work[k].sum);
    }
    move_pairs(step, moved, step.pairs.size(), x, watcher);
  }

  /// The column vector x becomes B x.
  template <class Watcher = Unwatched>
  void backward(const Step& step, T* x, Watcher&& watcher = {}) {
    log_flops(step);
    Work* work = scratch(_work, step.entries.size());
    for (std::size_t k = 0; k < step.entries.size(); ++k) {
      const T value = x[step.entries[k].node];
      work[k] = {value, value * 0.0};
    }
    T* outbox = scratch(_outbox, step.in.size());
    T* inbox = scratch(_inbox, step.out.size());
    for (std::size_t k = 0; k < step.in.entries.size(); ++k)
      outbox[step.in.place(k)] = work[step.in.entries[k]].given;
    for (const Half half : step.halves) outbox[half.place] = x[half.node];
    _halo.start(step.in, outbox, step.out, inbox);
    weigh(step.link_weights, step.links.size(), [&](std::size_t k, auto weighted) {
      Work& from = work[step.links[k].from];
      Work& to = work[step.links[k].to];
      from.sum = from.sum + weighted(to.given);
      if (!_directed) to.sum = to.sum + weighted(from.given);
    });
    move_pairs(step, 0, step.pairs.size(), x, watcher);
    _halo.finish();
    weigh(step.out_weights, step.out.entries.size(), [&](std::size_t k, auto weighted) {
      work[step.out.entries[k]].sum = work[step.out.entries[k]].sum + weighted(inbox[step.out.place(k)]);
    });
    const auto update = [&](const Entry& entry, std::int64_t snapshot, const T& neighbours) {
      const auto transition = _transitions[entry.strength];
      x[entry.node] = watcher.after(entry.node, snapshot, x[entry.node],
                                    x[entry.node] * transition.stay + neighbours * transition.move);
    };
    for (std::size_t k = 0; k < step.halves.size(); ++k)
      update({step.halves[k].node, 1}, step.half_snapshot(k), inbox[step.halves[k].place]);
    for (std::size_t k = 0; k < step.entries.size(); ++k)
      update(step.entries[k], step.entry_snapshot(k), work[k].sum);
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
    const std::size_t per_link = (_directed ? 1 : 2) * (step.link_weights.empty() ? 1 : 2);
    std::size_t flops = 6 * step.pairs.size() + 3 * step.halves.size() + 2 * step.entries.size() +
                        per_link * step.links.size() + step.in.entries.size() + step.out_weights.size();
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

  template <class Values, class Watcher>
  static void expect(std::uint32_t node, Values x, Watcher& watcher) {
    __builtin_prefetch(&x[node]);
    watcher.expect(node);
  }

  /// Moves up to `count` from `begin` on, and returns where it stopped.
  template <class Values, class Watcher>
  std::size_t move_pairs(const Step& step, std::size_t begin, std::size_t count, Values x,
                         Watcher& watcher) const {
    const auto transition = _transitions[1];
    const std::span<const Pair> pairs = step.pairs;
    const std::size_t end = std::min(pairs.size(), begin + count);
    for (std::size_t k = begin; k < end; ++k) {
      if (k + ahead < pairs.size()) {
        expect(pairs[k + ahead].a, x, watcher);
        expect(pairs[k + ahead].b, x, watcher);
      }
      prefetch_following(pairs[k]);
      const Pair pair = pairs[k];
      const std::int64_t snapshot = step.pair_snapshot(k);
      const T a = watcher.before(pair.a, snapshot, x[pair.a]);
      const T b = watcher.before(pair.b, snapshot, x[pair.b]);
      x[pair.a] = watcher.after(pair.a, snapshot, a, a * transition.stay + b * transition.move);
      x[pair.b] = watcher.after(pair.b, snapshot, b, b * transition.stay + a * transition.move);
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

}  // namespace temporank
