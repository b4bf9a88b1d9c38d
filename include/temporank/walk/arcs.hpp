// The off-diagonal entries of the snapshots, one by one, for code that builds something else from them.
#pragma once

#include "temporank/walk/halo.hpp"

namespace temporank {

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
  explicit Arcs(const Network& network) : _halo(network.comm), _directed(network.directed) {}

  /// Calls `visit(arc, describe(its target as an Entry))`; `describe` runs on the rank of the target.
  template <class Describe, class Visit>
  void for_each(const Step& step, Describe describe, Visit visit) {
    T* outbox = scratch(_outbox, step.in.size());
    T* inbox = scratch(_inbox, step.out.size());
    for (const Half half : step.halves) outbox[half.place] = describe(Entry{half.node, 1});
    for (std::size_t k = 0; k < step.in.entries.size(); ++k)
      outbox[step.in.place(k)] = describe(step.entries[step.in.entries[k]]);
    _halo.start(step.in, outbox, step.out, inbox);
    const auto arc = [&](std::uint32_t entry, std::span<const double> weights, std::size_t k) {
      return Arc{step.entry_snapshot(entry), step.entries[entry].node, step.entries[entry].strength,
                 weights.empty() ? 1.0 : weights[k]};
    };
    for (std::size_t k = 0; k < step.pairs.size(); ++k) {
      const Pair pair = step.pairs[k];
      visit(Arc{step.pair_snapshot(k), pair.a, 1, 1.0}, describe(Entry{pair.b, 1}));
      visit(Arc{step.pair_snapshot(k), pair.b, 1, 1.0}, describe(Entry{pair.a, 1}));
    }
    for (std::size_t k = 0; k < step.links.size(); ++k) {
      const Link link = step.links[k];
      visit(arc(link.from, step.link_weights, k), describe(step.entries[link.to]));
      if (!_directed) visit(arc(link.to, step.link_weights, k), describe(step.entries[link.from]));
    }
    _halo.finish();
    for (std::size_t k = 0; k < step.halves.size(); ++k)
      visit(Arc{step.half_snapshot(k), step.halves[k].node, 1, 1.0}, inbox[step.halves[k].place]);
    for (std::size_t k = 0; k < step.out.entries.size(); ++k)
      visit(arc(step.out.entries[k], step.out_weights, k), inbox[step.out.place(k)]);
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

}  // namespace temporank
