// Visits the off-diagonal entries of the snapshots one by one, for code that builds something else from them.
//
// It hides the several forms in which a step stores its contacts. Each arc is visited on the rank of its
// source. The caller usually needs to know something about the target, such as its global number, and the
// target may be on another rank. So the caller describes each target by a value of type `T`, and those values
// are sent in one round of messages a step, as in a backward pass. If `T` is empty, there are no messages.
#pragma once

#include "temporank/base/processor.hpp"
#include "temporank/walk/halo.hpp"

namespace temporank::walk {

/// One direction of an edge, from a local node. Its entry of B(t) is `weight` times the `move` of its source.
/// A link may have an arc for each of its contacts.
struct Arc {
  std::int64_t snapshot;   // the true one, with any delay added
  std::uint32_t source;    // a local index
  std::uint32_t strength;  // the index of the source's strength in `Steps::strengths`
  double weight;
};

/// Owns the message buffers for visiting arcs. All ranks must go through the same rounds in the same order.
template <class T>
class Arcs {
 public:
  /// Keeps a reference to `steps`.
  Arcs(const network::Network& network, const Steps& steps)
      : _halo(network.comm), _directed(network.directed), _steps(steps) {}

  /// Calls `visit(arc, describe(target))` for each arc of the step whose source is local. `describe` takes an
  /// `ActiveNode`, returns a `T`, and runs on the target's rank.
  template <class Describe, class Visit>
  void for_each(const Step& step, Describe describe, Visit visit) {
    T* outbox = scratch(_outbox, step.in.size());
    T* inbox = scratch(_inbox, step.out.size());
    if constexpr (!std::is_empty_v<T>) {
      for (std::size_t k = 0; k < step.half_edges.size(); ++k)
        outbox[step.half_edges[k].slot] =
            describe(ActiveNode{step.half_edges[k].node, step.half_edge_strength(k)});
      for (std::size_t k = 0; k < step.in.active.size(); ++k)
        outbox[step.in.slot(k)] = describe(step.active[step.in.active[k]]);
      _halo.start(step.in, outbox, step.out, inbox);
    }

    step.pairs.for_each([&](std::size_t k, IsolatedPair pair) {
      const std::uint32_t strength = step.pair_strength(k);
      visit(Arc{step.pair_snapshot(k), pair.a, strength, _steps.strengths[strength]},
            describe(ActiveNode{pair.b, strength}));
      visit(Arc{step.pair_snapshot(k), pair.b, strength, _steps.strengths[strength]},
            describe(ActiveNode{pair.a, strength}));
    });
    const auto ends_of = [edges = step.edges, active = step.active](std::size_t k) {
      return std::pair(active[edges[k].from], active[edges[k].to]);
    };
    for_each_read_ahead(0, step.edges.size(), ends_of, [&](std::size_t k, const auto& ends) {
      const auto& [from, to] = ends;
      const double weight = step.edge_weights.empty() ? 1.0 : step.edge_weights[k];
      visit(Arc{step.active_snapshot(step.edges[k].from), from.node, from.strength, weight}, describe(to));
      if (!_directed)
        visit(Arc{step.active_snapshot(step.edges[k].to), to.node, to.strength, weight}, describe(from));
    });
    if constexpr (!std::is_empty_v<T>) _halo.finish();
    for (std::size_t k = 0; k < step.half_edges.size(); ++k) {
      const std::uint32_t strength = step.half_edge_strength(k);
      visit(Arc{step.half_edge_snapshot(k), step.half_edges[k].node, strength, _steps.strengths[strength]},
            inbox[step.half_edges[k].slot]);
    }
    for (std::size_t k = 0; k < step.out.active.size(); ++k) {
      const ActiveNode source = step.active[step.out.active[k]];
      visit(Arc{step.active_snapshot(step.out.active[k]), source.node, source.strength,
                step.out_weights.empty() ? 1.0 : step.out_weights[k]},
            inbox[step.out.slot(k)]);
    }
  }

  /// Does the same for all steps. Collective.
  template <class Describe, class Visit>
  void for_each(Describe describe, Visit visit) {
    for (const Step& step : _steps.steps) for_each(step, describe, visit);
  }

 private:
  Halo _halo;
  bool _directed;
  const Steps& _steps;
  Buffer<T> _outbox;
  Buffer<T> _inbox;
};

}  // namespace temporank::walk
