// The chains on the roots are tiny, so every rank holds and solves all of them.
#include "temporank/solve/excursions.hpp"

#include "temporank/runtime/signals.hpp"
#include "temporank/solve/traps/visits.hpp"

namespace temporank::solve {
namespace {

/// Returns, for each group that has roots, the chain that says at which root each excursion ends. A walker
/// counts as absorbed when it comes back to the first root. `chain` must have no redirections. Collective.
std::vector<AbsorbingChain> chains_between_roots(const ReducedChain& chain, const Roots& roots,
                                                 const std::vector<Buffer<linalg::Extended>>& excursions) {
  const walk::Walk& walk = chain.walk();
  std::vector<AbsorbingChain> between_roots;
  between_roots.reserve(roots.size());
  for (const auto& of_group : roots) between_roots.emplace_back(of_group.size());
  for (std::size_t from = 0; from < excursions.size() && !roots.empty(); ++from) {
    runtime::stop_if_requested(walk.comm());
    Buffer<linalg::Extended> next = excursions[from];
    chain.multiply(next);
    for (std::size_t g = 0; g < roots.size(); ++g) {
      if (from >= roots[g].size()) continue;
      // The entries are flows, which are not scaled to probabilities. The expected visits then come out as
      // the weights of the excursions, whatever the scale of each.
      const std::vector<linalg::Extended> flows = values_at<linalg::Extended>(walk, next, roots[g]);
      between_roots[g].absorbed[from] = flows[0];
      for (std::size_t to = 1; to < flows.size(); ++to) between_roots[g].move(from, to) = flows[to];
    }
  }
  return between_roots;
}

}  // namespace

std::size_t count_excursions(const Roots& roots) {
  std::size_t count = 1;
  for (const auto& of_group : roots) count = std::max(count, of_group.size());
  return count;
}

std::vector<Redirection> redirections_for(const Roots& roots, std::size_t k) {
  std::vector<Redirection> redirections;
  for (const auto& of_group : roots) {
    const std::int64_t start = of_group[k < of_group.size() ? k : 0];
    for (const std::int64_t root : of_group) {
      if (root != start) redirections.push_back({root, start});
    }
  }
  return redirections;
}

std::optional<Buffer<linalg::Extended>> combine_excursions(ReducedChain& chain,
                                                           const parallel::Groups& groups, const Roots& roots,
                                                           std::vector<Buffer<linalg::Extended>> excursions) {
  const walk::Walk& walk = chain.walk();
  chain.redirect({});
  std::vector<AbsorbingChain> between_roots = chains_between_roots(chain, roots, excursions);

  Buffer<linalg::Extended> density = excursions[0];
  Buffer<std::int64_t> group_names(walk.size());
  for (std::size_t i = 0; i < walk.size(); ++i) group_names[i] = groups.name(groups.of(i));
  for (std::size_t g = 0; g < roots.size(); ++g) {
    const std::optional<std::vector<linalg::Extended>> weights = expected_visits(std::move(between_roots[g]));
    if (!weights) return {};
    const std::int64_t name = values_at<std::int64_t>(walk, group_names, roots[g])[0];
    for (std::size_t i = 0; i < density.size(); ++i) {
      if (group_names[i] != name) continue;
      density[i] = {};
      for (std::size_t k = 0; k < weights->size(); ++k) density[i] += excursions[k][i] * (*weights)[k];
    }
  }
  return density;
}

}  // namespace temporank::solve
