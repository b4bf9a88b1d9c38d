// Solves the coarsest chain of flows exactly, by the elimination of direct/gth.hpp on a sparse matrix.
//
// The pattern of the links is fixed, and their flows change from one solve to the next. So the order of the
// nodes, by least degree, and the place of every product are worked out once. A thin network fills in so
// little that thousands of nodes cost no more than fifty dense ones. Nothing here is collective.
#pragma once

#include <optional>

#include "temporank/parallel/ghosts.hpp"
#include "temporank/solve/traps/reduced_chain.hpp"

namespace temporank::solve {

/// One node's values in two vectors.
using Pair = linalg::Pack<double, 2>;

/// The number 1 in any of the types that flows are held in.
template <class T>
T one() {
  if constexpr (requires { T::count; }) {
    return {{1, 1}};
  } else {
    return T{1};
  }
}

class SparseGth {
 public:
  /// The links of node i are those from `starts[i]` up to `starts[i + 1]`, and all their `targets` are on
  /// this rank. The result is empty if a solve would take more than `most_products`.
  static std::optional<SparseGth> plan(std::span<const std::size_t> starts, const parallel::Ghosts& targets,
                                       double most_products);

  /// Returns the factors of `FlowHierarchy::factors`. One node has the factor 1 in each component that loses
  /// no walkers.
  template <class T>
  Buffer<T> solve(Flows<T> flows) const {
    flows.links.resize(_links, T{});
    Buffer<T> factors(_pivots.size());  // first the outflow of each node, and then its factor
    const std::uint32_t* fill = _fill.data();
    for (const Pivot& pivot : _pivots) {
      T& outflow = factors[pivot.node] = flows.losses[pivot.node];
      for (const Neighbour& to : pivot.neighbours) outflow = outflow + flows.links[to.out];
      // Whatever came to the pivot now goes at once to where it would have gone next.
      for (const Neighbour& from : pivot.neighbours) {
        const auto share = [&](const T& flow) { return outflow.is_zero() ? T{} : flow / outflow; };
        const T entering = share(flows.links[from.in]);
        for (const Neighbour& to : pivot.neighbours) {
          if (&to == &from) continue;
          T& link = flows.links[*fill++];
          link = link + entering * flows.links[to.out];
        }
        flows.losses[from.node] = flows.losses[from.node] + entering * flows.losses[pivot.node];
        flows.gains[from.node] =
            flows.gains[from.node] + flows.gains[pivot.node] * share(flows.links[from.out]);
      }
    }
    for (auto pivot = _pivots.rbegin(); pivot != _pivots.rend(); ++pivot) {
      T inflow = flows.gains[pivot->node];
      for (const Neighbour& from : pivot->neighbours)
        inflow = inflow + factors[from.node] * flows.links[from.in];
      T& factor = factors[pivot->node];
      factor = factor.is_zero() ? one<T>() : inflow / factor;
    }
    return factors;
  }

 private:
  /// A node that is still there when a pivot is eliminated, with its links from and to the pivot.
  struct Neighbour {
    std::uint32_t node;
    std::uint32_t out;
    std::uint32_t in;
  };
  struct Pivot {
    std::uint32_t node;
    std::vector<Neighbour> neighbours;
  };

  std::vector<Pivot> _pivots;        // in the order of elimination
  std::vector<std::uint32_t> _fill;  // the link between each two neighbours of each pivot
  std::uint32_t _links = 0;          // with those that the elimination adds
};

}  // namespace temporank::solve
