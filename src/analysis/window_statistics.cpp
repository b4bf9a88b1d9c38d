// Counts isolated pairs by finding the partners of each node, step by step. `Step::pairs` would not do,
// because it leaves out the pairs that span two ranks or have other strengths than 1.
#include "temporank/analysis/window_statistics.hpp"

#include "temporank/walk/arcs.hpp"

namespace temporank::analysis {

WindowStatistics measure_window(const network::Network& network, const walk::Steps& steps) {
  constexpr std::int64_t nobody = -1;
  constexpr std::int64_t several = -2;
  // `partner[i]` is the global number of the only node that i meets in the current step, or one of the two
  // values above. A node is active in only one snapshot of a step.
  Buffer<std::int64_t> partner(network.nodes.size(), nobody);
  walk::Arcs<std::int64_t> arcs(network);
  double strength = 0;
  double high_strength = 0;
  double paired = 0;
  for (const walk::Step& step : steps.steps) {
    // Find the partner of each active node.
    arcs.for_each(
        step, [&](const walk::ActiveNode& target) { return network.nodes.first + target.node; },
        [&](const walk::Arc& arc, std::int64_t target) {
          std::int64_t& known = partner[arc.source];
          known = known == nobody || known == target ? target : several;
        });
    // Count the nodes that have a single partner which has no other partner either.
    arcs.for_each(
        step, [&](const walk::ActiveNode& target) { return partner[target.node]; },
        [&](const walk::Arc& arc, std::int64_t other) {
          if (partner[arc.source] < 0 || other == several) return;
          ++paired;
          partner[arc.source] = nobody;  // Further arcs of the same link must not count again.
        });
    // Sum the strengths, and reset `partner` for the next step.
    step.for_each_activation(
        [&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t strength_index) {
          partner[node] = nobody;
          high_strength += steps.strengths[strength_index] > 20 ? 1 : 0;
          strength += steps.strengths[strength_index];
        });
  }
  const parallel::Comm& comm = network.comm;
  const auto activations = static_cast<double>(comm.sum(steps.activations()));
  return {network.windows.width,
          network.windows.count,
          network.busy_snapshots,
          static_cast<double>(network.contacts),
          comm.sum(strength) / activations,
          comm.sum(paired) / activations,
          comm.sum(high_strength) / activations};
}

std::vector<tables::Time> standard_windows() {
  std::vector<tables::Time> windows;
  for (tables::Time window = 1; window < tables::second; window *= 10) windows.push_back(window);
  for (const int seconds : {1, 5, 20, 60, 300, 1200, 3600, 6 * 3600})
    windows.push_back(tables::Time{seconds} * tables::second);
  for (const int days : {1, 2, 7, 28, 91}) windows.push_back(tables::Time{days} * tables::day);
  for (tables::Time window = tables::Time{365} * tables::day; window < tables::time_limit; window *= 10)
    windows.push_back(window);
  return windows;
}

std::vector<tables::Time> candidate_windows(const contacts::Period& period) {
  std::vector<tables::Time> windows = standard_windows();
  const tables::Time length = period.last - period.first;
  std::erase_if(windows,
                [&](tables::Time window) { return window < period.resolution || window > length / 2; });
  if (windows.size() > 10) windows.erase(windows.begin(), windows.end() - 10);
  if (windows.empty()) windows.push_back(period.resolution > 0 ? period.resolution : tables::second);
  return windows;
}

const WindowStatistics& suggest_window(const std::vector<WindowStatistics>& statistics) {
  std::size_t k = 0;
  while (k + 1 < statistics.size() && statistics[k].isolated_pairs > 2.0 / 3 &&
         statistics[k + 1].high_strength <= 0.1)
    ++k;
  return statistics[k];
}

}  // namespace temporank::analysis
