// Sorts the edges by their two ends, packed into one key, and sums the weights of consecutive equal edges.
#include "temporank/walk/repeated_edges.hpp"

#include "temporank/linalg/rounding.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank::walk {

std::size_t merge_repeated_edges(std::span<Edge> edges, Buffer<double>& weights, std::size_t active_nodes,
                                 bool directed) {
  if (edges.size() < 2 * active_nodes || edges.size() > (1U << 22U)) return edges.size();
  const bool weighted = !weights.empty();
  Buffer<std::uint64_t> keys(edges.size());
  for (std::size_t k = 0; k < edges.size(); ++k) {
    Edge edge = edges[k];
    if (!directed && edge.from > edge.to) std::swap(edge.from, edge.to);
    keys[k] = std::uint64_t{edge.from} << 32U | edge.to;
  }
  Buffer<Edge> merged;
  Buffer<double> sums;
  for (const std::uint32_t k : parallel::order_by(keys)) {
    const Edge edge{static_cast<std::uint32_t>(keys[k] >> 32U), static_cast<std::uint32_t>(keys[k])};
    const double weight = weighted ? weights[k] : 1;
    if (merged.empty() || merged.back().from != edge.from || merged.back().to != edge.to ||
        linalg::sum_error(sums.back(), weight) != 0) {
      merged.push_back(edge);
      sums.push_back(0);
    }
    sums.back() += weight;
  }
  // A weight doubles the size of an edge, so an unweighted step gains only if at least half of its edges go.
  if (!weighted && 2 * merged.size() > edges.size()) return edges.size();
  std::copy(merged.begin(), merged.end(), edges.begin());
  weights = std::move(sums);
  return merged.size();
}

}  // namespace temporank::walk
