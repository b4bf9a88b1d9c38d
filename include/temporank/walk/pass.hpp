// Multiplies a vector by the matrix of one step, in place and without teleportation. This is the program's
// hot loop.
//
// With stay_i = q^s_i and move_i = (1 - q^s_i) / s_i from transitions.hpp, the two products are
//
//     forward,  x B:  x_j <- x_j stay_j + sum_i (x_i move_i) w_ij
//     backward, B x:  x_i <- x_i stay_i + move_i sum_j w_ij x_j
//
// Only the nodes that have a contact in the step are read or written, so the cost is proportional to its
// contacts. The values of the active nodes are gathered into a dense work array, the edges are applied there,
// and the sums are written back. As in PETSc's parallel MatMult, the local edges are applied while the
// messages for the cut edges travel. Isolated pairs and half-edges are updated directly in x. The accesses to
// x are random, so the loops prefetch.
//
// A value `T` is a number, several numbers side by side, or anything else with `T + T` and `T * probability`.
// The same code thus serves every precision, and several vectors at once.
#pragma once

#include <petscsys.h>

#include "temporank/base/processor.hpp"
#include "temporank/walk/halo.hpp"
#include "temporank/walk/transitions.hpp"

namespace temporank::walk {

/// Hooks let the caller of a pass see or replace a node's value at each snapshot in which the node has
/// contacts. These default hooks do nothing and cost nothing. Others may derive from them, and hide the
/// methods that they need.
struct NoHooks {
  /// Announces that a hook will soon be called for this node, so that the hook's own data can be prefetched.
  static void prefetch(std::uint32_t /*node*/) {}
  /// Returns the value with which the node enters its contacts in `snapshot`. A backward pass does not call
  /// this for every node, so its hooks must not change the value here.
  template <class T>
  static T before(std::uint32_t /*node*/, std::int64_t /*snapshot*/, const T& value) {
    return value;
  }
  /// Returns the value to store for the node, where `value` is the result of its contacts. Returning `old`
  /// undoes the contacts, provided that `before` left the value unchanged.
  template <class T>
  static T after(std::uint32_t /*node*/, std::int64_t /*snapshot*/, const T& /*old*/, const T& value) {
    return value;
  }
};

/// Hooks that leave out the snapshots that are not in [begin, end). A shared round may hold contacts from
/// both inside and outside that range.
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

/// Applies steps to a vector, and owns the work arrays and message buffers for that. A step exchanges
/// messages only with the ranks that share a contact in it, so all ranks must go through the same rounds in
/// the same order. `Table` maps the index of a strength to its `TransitionOf`.
template <class T, class Table = std::span<const Transition>>
class Pass {
 public:
  Pass(const parallel::Comm& comm, bool directed, Table transitions)
      : _halo(comm), _directed(directed), _transitions(transitions) {}

  /// The row vector x becomes x B. `x` is a pointer or a view, such that `x[node]` is a `T&`.
  template <class Values, class Hooks = NoHooks>
  void forward(const Step& step, Values x, Hooks&& hooks = {}) {
    static_assert(std::is_trivially_copyable_v<Values>, "x is a view");
    log_flops(step);
    Work* work = scratch(_work, step.active.size());
    gather_active(step, x, hooks, work);
    T* outbox = scratch(_outbox, step.out.size());
    T* inbox = scratch(_inbox, step.in.size());
    pack_cut_edges(step, work, outbox);
    pack_half_edges(step, x, hooks, outbox);
    _halo.start(step.out, outbox, step.in, inbox);
    apply_edges(step, work);
    // Isolated pairs fill the time until the messages arrive. The rest of them wait until the end, because
    // they would push the nodes that are still to be written out of the cache.
    std::size_t moved = 0;
    while (moved < step.pairs.size() && !_halo.arrived())
      moved = move_pairs(step, moved, pairs_per_poll, x, hooks);
    _halo.finish();
    unpack_half_edges(step, inbox, x, hooks);
    unpack_cut_edges(step, inbox, work);
    scatter_active(step, work, x, hooks);
    move_pairs(step, moved, step.pairs.size(), x, hooks);
  }

  /// The column vector x becomes B x. Values travel against the arcs, so `step.in` sends and `step.out`
  /// receives.
  template <class Hooks = NoHooks>
  void backward(const Step& step, T* x, Hooks&& hooks = {}) {
    log_flops(step);
    Work* work = scratch(_work, step.active.size());
    gather_backward(step, x, work);
    T* outbox = scratch(_outbox, step.in.size());
    T* inbox = scratch(_inbox, step.out.size());
    pack_backward(step, x, work, outbox);
    _halo.start(step.in, outbox, step.out, inbox);
    apply_edges_backward(step, work);
    move_pairs(step, 0, step.pairs.size(), x, hooks);
    _halo.finish();
    unpack_backward(step, inbox, work);
    scatter_backward(step, work, inbox, x, hooks);
  }

 private:
  /// How many items ahead of a loop the values of x are prefetched.
  static constexpr std::size_t ahead = 128;
  /// How many isolated pairs move between two tests for the arrival of the messages.
  static constexpr std::size_t pairs_per_poll = 256;

  /// The work space of one active node.
  struct Work {
    T contribution;  // what the node adds to a neighbour's sum, for each unit of weight
    T sum;
  };

  // The parts of `forward`, in the order in which it calls them.

  /// Splits each active node's value into the share that leaves by an edge of weight 1, and the share that
  /// stays.
  template <class Values, class Hooks>
  [[gnu::always_inline]] void gather_active(const Step& step, Values x, Hooks& hooks, Work* work) const {
    const IndexPairs<ActiveNode> nodes = step.active;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      if (k + ahead < nodes.size()) __builtin_prefetch(&x[nodes[k + ahead].node]);
      nodes.prefetch_after(k);
      const ActiveNode active = nodes[k];
      const T value = hooks.before(active.node, step.active_snapshot(k), x[active.node]);
      const auto& transition = _transitions[active.strength];
      work[k] = {value * transition.move, value * transition.stay};
    }
  }

  /// The sender applies the weight of a cut edge, so the receiver only has to add.
  [[gnu::always_inline]] static void pack_cut_edges(const Step& step, const Work* work, T* outbox) {
    for_each_weight(step.out_weights, step.out.active.size(), [&](std::size_t k, auto weighted) {
      outbox[step.out.slot(k)] = weighted(work[step.out.active[k]].contribution);
    });
  }

  /// A half-edge has no work space, so the result of `before` is kept in x until `unpack_half_edges`.
  template <class Values, class Hooks>
  [[gnu::always_inline]] void pack_half_edges(const Step& step, Values x, Hooks& hooks, T* outbox) const {
    const IndexPairs<HalfEdge> half_edges = step.half_edges;
    for_each_item(
        half_edges, 0,
        half_edges.size(), [&](std::size_t k, HalfEdge half_edge) __attribute__((always_inline)) {
          if (k + ahead < half_edges.size()) __builtin_prefetch(&x[half_edges[k + ahead].node]);
          T& value = x[half_edge.node];
          value = hooks.before(half_edge.node, step.half_edge_snapshot(k), value);
          outbox[half_edge.slot] = value * _transitions[step.half_edge_strength(k)].leave;
        });
  }

  [[gnu::always_inline]] void apply_edges(const Step& step, Work* work) const {
    with_weights(step.edge_weights, [&](auto weighted) {
      for_each_item(
          step.edges, 0, step.edges.size(),
          [ work, weighted, directed = _directed ](std::size_t k, Edge edge) __attribute__((always_inline)) {
            Work& from = work[edge.from];
            Work& to = work[edge.to];
            to.sum = to.sum + weighted(k, from.contribution);
            if (!directed) from.sum = from.sum + weighted(k, to.contribution);
          });
    });
  }

  /// Writes the new values of the half-edges. It goes backward, because the nodes that were read last are the
  /// likeliest to be in the cache still.
  template <class Values, class Hooks>
  [[gnu::always_inline]] void unpack_half_edges(const Step& step, const T* inbox, Values x,
                                                Hooks& hooks) const {
    const IndexPairs<HalfEdge> half_edges = step.half_edges;
    for (std::size_t k = half_edges.size(); k-- > 0;) {
      if (k >= ahead) prefetch(half_edges[k - ahead].node, x, hooks);
      const auto [node, slot] = half_edges[k];
      x[node] = hooks.after(node, step.half_edge_snapshot(k), x[node],
                            x[node] * _transitions[step.half_edge_strength(k)].stay + inbox[slot]);
    }
  }

  [[gnu::always_inline]] static void unpack_cut_edges(const Step& step, const T* inbox, Work* work) {
    for (std::size_t k = 0; k < step.in.active.size(); ++k) {
      work[step.in.active[k]].sum = work[step.in.active[k]].sum + inbox[step.in.slot(k)];
    }
  }

  /// Writes the sums to x. Like `unpack_half_edges`, it goes backward for the sake of the cache.
  template <class Values, class Hooks>
  [[gnu::always_inline]] static void scatter_active(const Step& step, const Work* work, Values x,
                                                    Hooks& hooks) {
    const IndexPairs<ActiveNode> nodes = step.active;
    for (std::size_t k = nodes.size(); k-- > 0;) {
      if (k >= ahead) prefetch(nodes[k - ahead].node, x, hooks);
      const std::uint32_t node = nodes[k].node;
      x[node] = hooks.after(node, step.active_snapshot(k), x[node], work[k].sum);
    }
  }

  // The parts of `backward`. Here a node contributes its plain value, and `sum` collects only the weighted
  // values of its neighbours. The transition probabilities are applied last.

  /// Starts each sum at `value * 0.0`, which is a zero of any type `T`.
  [[gnu::always_inline]] static void gather_backward(const Step& step, const T* x, Work* work) {
    for (std::size_t k = 0; k < step.active.size(); ++k) {
      const T value = x[step.active[k].node];
      work[k] = {value, value * 0.0};
    }
  }

  [[gnu::always_inline]] static void pack_backward(const Step& step, const T* x, const Work* work,
                                                   T* outbox) {
    for (std::size_t k = 0; k < step.in.active.size(); ++k)
      outbox[step.in.slot(k)] = work[step.in.active[k]].contribution;
    for (std::size_t k = 0; k < step.half_edges.size(); ++k)
      outbox[step.half_edges[k].slot] = x[step.half_edges[k].node];
  }

  [[gnu::always_inline]] void apply_edges_backward(const Step& step, Work* work) const {
    for_each_weight(step.edge_weights, step.edges.size(), [&](std::size_t k, auto weighted) {
      Work& from = work[step.edges[k].from];
      Work& to = work[step.edges[k].to];
      from.sum = from.sum + weighted(to.contribution);
      if (!_directed) to.sum = to.sum + weighted(from.contribution);
    });
  }

  /// The weight of a cut edge is stored at its source, which is the receiver in this direction.
  [[gnu::always_inline]] static void unpack_backward(const Step& step, const T* inbox, Work* work) {
    for_each_weight(step.out_weights, step.out.active.size(), [&](std::size_t k, auto weighted) {
      work[step.out.active[k]].sum = work[step.out.active[k]].sum + weighted(inbox[step.out.slot(k)]);
    });
  }

  /// Writes the new values of the half-edges and of the active nodes.
  template <class Hooks>
  [[gnu::always_inline]] void scatter_backward(const Step& step, const Work* work, const T* inbox, T* x,
                                               Hooks& hooks) const {
    const auto update = [&](std::uint32_t node, std::int64_t snapshot, const auto& stay, const T& moved) {
      x[node] = hooks.after(node, snapshot, x[node], x[node] * stay + moved);
    };
    for (std::size_t k = 0; k < step.half_edges.size(); ++k) {
      const auto transition = _transitions[step.half_edge_strength(k)];
      update(step.half_edges[k].node, step.half_edge_snapshot(k), transition.stay,
             inbox[step.half_edges[k].slot] * transition.leave);
    }
    for (std::size_t k = 0; k < step.active.size(); ++k) {
      const auto transition = _transitions[step.active[k].strength];
      update(step.active[k].node, step.active_snapshot(k), transition.stay, work[k].sum * transition.move);
    }
  }

  // Helpers of the parts above.

  /// Calls `apply(k, items[k])` for each k from `begin` up to `end`. Only loops over small values gain from
  /// reading ahead, and the others would just take longer to compile.
  template <class Pair, class Apply>
  [[gnu::always_inline]] static void for_each_item(const IndexPairs<Pair> items, std::size_t begin,
                                                   std::size_t end, Apply apply) {
    const auto read = [&](std::size_t k) __attribute__((always_inline)) {
      if (k % 4 == 0) items.prefetch_after(k);
      return items.encoded(k);
    };
    const auto decode = [&](std::size_t k, std::uint64_t word) __attribute__((always_inline)) {
      apply(k, items.decode(word));
    };
    if constexpr (sizeof(T) <= 16) {
      for_each_read_ahead(begin, end, read, decode);
    } else {
      for (std::size_t k = begin; k < end; ++k) decode(k, read(k));
    }
  }

  /// Counts the step's multiplications and additions for `-log_view`.
  void log_flops(const Step& step) const {
    const std::size_t per_edge = (_directed ? 1 : 2) * (step.edge_weights.empty() ? 1 : 2);
    std::size_t flops = 6 * step.pairs.size() + 3 * step.half_edges.size() + 2 * step.active.size() +
                        per_edge * step.edges.size() + step.in.active.size() + step.out_weights.size();
    if constexpr (requires { T::count; }) flops *= T::count;
    static_cast<void>(PetscLogFlops(static_cast<PetscLogDouble>(flops)));
  }

  /// Calls `loop(weighted)`, where `weighted(k, value)` is `value` times weight k. The loop is compiled
  /// twice, so that a step without weights pays for no multiplication.
  template <class Loop>
  static void with_weights(std::span<const double> weights, Loop loop) {
    if (weights.empty()) {
      loop([](std::size_t /*k*/, const T& value) { return value; });
    } else {
      loop([weights](std::size_t k, const T& value) { return value * weights[k]; });
    }
  }

  /// Calls `body(k, weighted)` for each k below `count`, where `weighted(value)` is `value` times weight k.
  template <class Body>
  static void for_each_weight(std::span<const double> weights, std::size_t count, Body body) {
    with_weights(weights, [&](auto weighted) {
      for (std::size_t k = 0; k < count; ++k) body(k, [&](const T& value) { return weighted(k, value); });
    });
  }

  /// It must be inlined early. GCC sees no effect in a function that only prefetches, and drops the calls.
  template <class Values, class Hooks>
  [[gnu::always_inline]] static void prefetch(std::uint32_t node, Values x, Hooks& hooks) {
    __builtin_prefetch(&x[node]);
    hooks.prefetch(node);
  }

  /// Applies up to `count` isolated pairs from index `begin` on, and returns the index at which it stopped. A
  /// pair's 2 x 2 matrix is symmetric, so this serves both products.
  template <class Values, class Hooks>
  std::size_t move_pairs(const Step& step, std::size_t begin, std::size_t count, Values x,
                         Hooks& hooks) const {
    const IndexPairs<IsolatedPair> pairs = step.pairs;
    const std::size_t end = std::min(pairs.size(), begin + count);
    const auto move = [&](std::size_t k, IsolatedPair pair, const auto& transition)
        __attribute__((always_inline)) {
      if (k + ahead < pairs.size()) {
        const IsolatedPair soon = pairs[k + ahead];
        prefetch(soon.a, x, hooks);
        prefetch(soon.b, x, hooks);
      }
      const std::int64_t snapshot = step.pair_snapshot(k);
      const T a = hooks.before(pair.a, snapshot, x[pair.a]);
      const T b = hooks.before(pair.b, snapshot, x[pair.b]);
      x[pair.a] = hooks.after(pair.a, snapshot, a, a * transition.stay + b * transition.leave);
      x[pair.b] = hooks.after(pair.b, snapshot, b, b * transition.stay + a * transition.leave);
    };
    if (step.pair_strengths.empty()) {
      const auto transition = _transitions[1];
      for_each_item(
          pairs, begin, end, [&](std::size_t k, IsolatedPair pair) __attribute__((always_inline)) {
            move(k, pair, transition);
          });
    } else {
      for (std::size_t k = begin; k < end; ++k) {
        pairs.prefetch_after(k);
        __builtin_prefetch(&step.pair_strengths[k] + 512, 0, 2);
        const auto transition = _transitions[step.pair_strengths[k]];
        move(k, pairs[k], transition);
      }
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
