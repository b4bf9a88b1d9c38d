#include "temporank/solve/excursions.hpp"

#include "temporank/runtime/signals.hpp"
#include "temporank/traps/visits.hpp"

namespace temporank::solve {

std::size_t count_excursions(const Roots& roots) {
  std::size_t count = 1;
  for (const auto& of_group : roots) count = std::max(count, of_group.size());
  return count;
}

std::vector<traps::Redirection> redirections_for(const Roots& roots, std::size_t k) {
  std::vector<traps::Redirection> redirections;
  for (const auto& of_group : roots) {
    const std::int64_t start = of_group[k < of_group.size() ? k : 0];
    for (const std::int64_t root : of_group) {
      if (root != start) redirections.push_back({root, start});
    }
  }
  return redirections;
}

std::optional<Buffer<linalg::Extended>> combine_excursions(traps::ReducedChain& chain,
                                                           const parallel::Groups& groups, const Roots& roots,
                                                           std::vector<Buffer<linalg::Extended>> excursions) {
  const walk::Walk& walk = chain.walk();
  chain.redirect({});
  // In these chains a walker is absorbed when it comes back to the first root.
  std::vector<traps::AbsorbingChain> between_roots;
  between_roots.reserve(roots.size());
  for (const auto& of_group : roots) between_roots.emplace_back(of_group.size());
  for (std::size_t from = 0; from < excursions.size() && !roots.empty(); ++from) {
    runtime::stop_if_requested(walk.comm());
    Buffer<linalg::Extended> next = excursions[from];
    chain.multiply(next);
    for (std::size_t g = 0; g < roots.size(); ++g) {
      if (from >= roots[g].size()) continue;
      // These are flows, not chances, so the visits that come out are the weights of the excursions as they
      // are.
      const std::vector<linalg::Extended> flows = traps::values_at<linalg::Extended>(walk, next, roots[g]);
      between_roots[g].absorbed[from] = flows[0];
      for (std::size_t to = 1; to < flows.size(); ++to) between_roots[g].move(from, to) = flows[to];
    }
  }

  Buffer<linalg::Extended> density = excursions[0];
  Buffer<std::int64_t> group_names(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i) group_names[i] = groups.name(groups.of(i));
  for (std::size_t g = 0; g < roots.size(); ++g) {
    const std::optional<std::vector<linalg::Extended>> weights =
        traps::expected_visits(std::move(between_roots[g]));
    if (!weights) return {};
    const std::int64_t name = traps::values_at<std::int64_t>(walk, group_names, roots[g])[0];
    for (std::size_t i = 0; i < density.size(); ++i) {
      if (group_names[i] != name) continue;
      density[i] = {};
      for (std::size_t k = 0; k < weights->size(); ++k) density[i] += excursions[k][i] * (*weights)[k];
    }
  }
  return density;
}

}  // namespace temporank::solve
