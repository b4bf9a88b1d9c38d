// Sorts the edges by their two ends, packed into one key, and sums the weights of consecutive equal edges.
#include "temporank/walk/repeated_edges.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/linalg/rounding.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank::walk {
namespace {

/// The two ends in one number, which is the same for both directions of an undirected edge.
std::uint64_t key_of(Edge edge, bool directed) {
  if (!directed && edge.from > edge.to) std::swap(edge.from, edge.to);
  return std::uint64_t{edge.from} << 32U | edge.to;
}

/// Estimates the share of the edges that repeat an earlier one, from all copies of one link in 64. That
/// spares the sort where there is nothing to merge, as in a crawl.
double share_of_repeats(std::span<const Edge> edges, bool directed) {
  Buffer<std::uint64_t> sample;
  for (const Edge edge : edges) {
    const std::uint64_t key = key_of(edge, directed);
    if (hash_to_bits(key, 6) == 0) sample.push_back(key);
  }
  // So small a sample means that there are few links, and so many repeats.
  if (sample.size() < edges.size() / 128) return 1;
  std::ranges::sort(sample);
  return static_cast<double>(std::ranges::unique(sample).size()) / static_cast<double>(sample.size());
}

}  // namespace

std::size_t merge_repeated_edges(std::span<Edge> edges, Buffer<double>& weights, std::size_t active_nodes,
                                 bool directed) {
  if (edges.size() < 2 * active_nodes || edges.size() > (1U << 22U)) return edges.size();
  const bool weighted = !weights.empty();
  if (edges.size() > (1U << 14U) && share_of_repeats(edges, directed) < (weighted ? 0.1 : 0.4))
    return edges.size();
  Buffer<std::uint64_t> keys(edges.size());
  for (std::size_t k = 0; k < edges.size(); ++k) keys[k] = key_of(edges[k], directed);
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
