// The pattern is made symmetric, by links without flow where need be.
#include "temporank/solve/aggregation/sparse_gth.hpp"

#include <map>
#include <set>

namespace temporank::solve {

std::optional<SparseGth> SparseGth::plan(std::span<const std::size_t> starts, const parallel::Ghosts& targets,
                                         double most_products) {
  SparseGth plan;
  std::vector<std::map<std::uint32_t, std::uint32_t>> rows(starts.size() -
                                                           1);  // each node's links, by target
  const auto link = [&](std::uint32_t from, std::uint32_t to) {
    const auto [place, is_new] = rows[from].try_emplace(to, plan._links);
    if (is_new) ++plan._links;
    return place->second;
  };
  for (const bool reversed : {false, true}) {
    for (std::uint32_t i = 0; i < rows.size(); ++i) {
      for (std::size_t k = starts[i]; k < starts[i + 1]; ++k)
        link(reversed ? targets[k] : i, reversed ? i : targets[k]);
    }
  }
  std::set<std::pair<std::size_t, std::uint32_t>> by_degree;
  for (std::uint32_t i = 0; i < rows.size(); ++i) by_degree.emplace(rows[i].size(), i);
  while (!by_degree.empty()) {
    const auto [degree, node] = by_degree.extract(by_degree.begin()).value();
    // The degrees of the nodes that remain fall by at most 1 with each pivot.
    const double least_to_come = std::pow(static_cast<double>(degree), 3) / 3;
    if (static_cast<double>(plan._fill.size()) + least_to_come > most_products) return {};
    Pivot& pivot = plan._pivots.emplace_back(Pivot{node, {}});
    for (const auto& [from, out] : rows[node]) {
      by_degree.erase({rows[from].size(), from});
      pivot.neighbours.push_back({from, out, rows[from].extract(node).mapped()});
      for (const auto& to : rows[node]) {
        if (to.first != from) plan._fill.push_back(link(from, to.first));
      }
      by_degree.emplace(rows[from].size(), from);
    }
  }
  return plan;
}

}  // namespace temporank::solve
