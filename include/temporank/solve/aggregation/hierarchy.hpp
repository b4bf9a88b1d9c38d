// Balances the flows of a cycle roughly, by multilevel aggregation.
//
// The walkers that cross each link in a cycle form a Markov chain on the nodes. Its stationary vector has a
// factor for each node, by which the node's outgoing flows must be multiplied for every node to receive as
// much as it sends. To approximate that vector, each node is merged with the neighbour that it shares the
// largest flow with. The flows between these *aggregates* form a smaller chain, which is solved in the same
// way, and gives each aggregate a common factor. A few sweeps of Jacobi's method then balance the nodes
// within it. The smallest chain is eliminated exactly.
//
// Nothing is subtracted, and the flows inside an aggregate never meet those between aggregates. So directed
// links, faint bridges and densities of 1e-1000 need no special care. An aggregate may span ranks. Only a
// chain of a few thousand aggregates is moved to one rank. The set-up and each solve are linear in the links,
// apart from sorting those of each node.
#pragma once

#include "temporank/solve/aggregation/sparse_gth.hpp"

namespace temporank::solve {

/// Goes three quarters of the way from `old` to `next`, in their logarithms. A whole step would swap the
/// errors of two nodes that are linked only to each other, and an arithmetic mean could not fall quickly.
template <class T>
T damped(const T& old, const T& next) {
  return sqrt(sqrt(old * next) * next);
}

/// The distinct links among some moves, in order of their sources.
struct Links {
  /// `nodes` is the number of this rank's nodes. Moves from a node to itself get the index `count()`. Not
  /// collective.
  Links(std::size_t nodes, int rank, const Moves& moves);
  std::size_t count() const { return starts.back(); }

  Buffer<std::size_t> starts;  // node i has the links from `starts[i]` up to `starts[i + 1]`
  Buffer<parallel::Place> targets;
  Buffer<std::uint32_t> of_move;
};

/// The levels of aggregates. The constructor and `factors` are collective.
class FlowHierarchy {
 public:
  /// Chooses the aggregates by `flows`, and leaves out the links that have none. `pause` is called on all
  /// ranks between the steps of the work, and may throw on all.
  FlowHierarchy(const parallel::Comm& comm, const Links& links, Buffer<linalg::WideDouble> flows,
                const std::function<void()>& pause);

  /// Returns each node's factor for the flows `work[0]`. The rest of `work` is for the other levels, and
  /// spares fresh memory if it is passed again. `T` is a `WideDouble`, a `Dual`, or a `Pack` of two doubles.
  /// Within a component that loses no walkers, only the ratios of the factors have a meaning.
  template <class T>
  Buffer<T> factors(std::vector<Flows<T>>& work, std::size_t depth = 0) const;

 private:
  struct Level {
    std::size_t nodes() const { return starts.size() - 1; }

    Buffer<std::size_t> starts;
    parallel::Ghosts targets;  // by link
    // These two lead to the next level.
    std::optional<parallel::Ghosts> aggregates = {};    // by node
    std::optional<parallel::Ghosts> coarse_links = {};  // by link
    int visits = 1;                                     // to the next level, for each solve of this one
  };

  bool coarsen(Buffer<linalg::WideDouble>& flows);

  parallel::Comm _comm;
  std::vector<Level> _levels;
  std::optional<SparseGth> _coarsest;
};

}  // namespace temporank::solve
