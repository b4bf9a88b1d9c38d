// The off-diagonal entries of the snapshots, one by one, for code that builds something else from them.
#pragma once

#include "temporank/walk/halo.hpp"

namespace temporank::walk {

/// One way along a contact, from a node of this rank. Repeats of a link may come as one arc or several.
struct Arc {
  std::int64_t snapshot;
  std::uint32_t source;
  std::uint32_t strength;  // where the source's is in `Steps::strengths`
  double weight;
};

/// Every rank must go through the same steps in the same order.
template <class T>
class Arcs {
 public:
  explicit Arcs(const network::Network& network) : _halo(network.comm), _directed(network.directed) {}

  /// Calls `visit(arc, describe(its target as an ActiveNode))`; `describe` runs on the rank of the target.
  template <class Describe, class Visit>
  void for_each(const Step& step, Describe describe, Visit visit) {
    T* outbox = scratch(_outbox, step.in.size());
    T* inbox = scratch(_inbox, step.out.size());
    for (const HalfEdge half_edge : step.half_edges)
      outbox[half_edge.slot] = describe(ActiveNode{half_edge.node, 1});
    for (std::size_t k = 0; k < step.in.active.size(); ++k)
      outbox[step.in.slot(k)] = describe(step.active[step.in.active[k]]);
    _halo.start(step.in, outbox, step.out, inbox);
    const auto arc = [&](std::uint32_t entry, std::span<const double> weights, std::size_t k) {
      return Arc{step.active_snapshot(entry), step.active[entry].node, step.active[entry].strength,
                 weights.empty() ? 1.0 : weights[k]};
    };
    for (std::size_t k = 0; k < step.pairs.size(); ++k) {
      const IsolatedPair pair = step.pairs[k];
      visit(Arc{step.pair_snapshot(k), pair.a, 1, 1.0}, describe(ActiveNode{pair.b, 1}));
      visit(Arc{step.pair_snapshot(k), pair.b, 1, 1.0}, describe(ActiveNode{pair.a, 1}));
    }
    for (std::size_t k = 0; k < step.edges.size(); ++k) {
      const Edge edge = step.edges[k];
      visit(arc(edge.from, step.edge_weights, k), describe(step.active[edge.to]));
      if (!_directed) visit(arc(edge.to, step.edge_weights, k), describe(step.active[edge.from]));
    }
    _halo.finish();
    for (std::size_t k = 0; k < step.half_edges.size(); ++k)
      visit(Arc{step.half_edge_snapshot(k), step.half_edges[k].node, 1, 1.0}, inbox[step.half_edges[k].slot]);
    for (std::size_t k = 0; k < step.out.active.size(); ++k)
      visit(arc(step.out.active[k], step.out_weights, k), inbox[step.out.slot(k)]);
  }

  template <class Describe, class Visit>
  void for_each(const Steps& steps, Describe describe, Visit visit) {
    for (const Step& step : steps.steps) for_each(step, describe, visit);
  }

 private:
  Halo _halo;
  bool _directed;
  Buffer<T> _outbox;
  Buffer<T> _inbox;
};

}  // namespace temporank::walk
