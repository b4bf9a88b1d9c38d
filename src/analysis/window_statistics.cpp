#include "temporank/analysis/window_statistics.hpp"

#include "temporank/walk/arcs.hpp"

namespace temporank::analysis {

WindowStatistics measure_window(const network::Network& network, const walk::Steps& steps) {
  constexpr std::int64_t nobody = -1;
  constexpr std::int64_t several = -2;
  Buffer<std::int64_t> partner(network.nodes.size(), nobody);
  walk::Arcs<std::int64_t> arcs(network);
  double strength = 0;
  double heavy = 0;
  double paired = 0;
  for (const walk::Step& step : steps.steps) {
    arcs.for_each(
        step, [&](const walk::ActiveNode& target) { return network.nodes.first + target.node; },
        [&](const walk::Arc& arc, std::int64_t target) {
          std::int64_t& known = partner[arc.source];
          known = known == nobody || known == target ? target : several;
        });
    arcs.for_each(
        step, [&](const walk::ActiveNode& target) { return partner[target.node]; },
        [&](const walk::Arc& arc, std::int64_t other) {
          if (partner[arc.source] < 0 || other == several) return;
          ++paired;
          partner[arc.source] = nobody;  // repeats of the link do not count again
        });
    step.for_each_activation([&](std::uint32_t node, std::int64_t /*snapshot*/, std::uint32_t place) {
      partner[node] = nobody;
      heavy += steps.strengths[place] > 20 ? 1 : 0;
      strength += steps.strengths[place];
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
          comm.sum(heavy) / activations};
}

std::vector<tables::Time> round_windows() {
  std::vector<tables::Time> round;
  for (tables::Time window = 1; window < tables::second; window *= 10) round.push_back(window);
  for (const int seconds : {1, 5, 20, 60, 300, 1200, 3600, 6 * 3600})
    round.push_back(tables::Time{seconds} * tables::second);
  for (const int days : {1, 2, 7, 28, 91}) round.push_back(tables::Time{days} * tables::day);
  for (tables::Time window = tables::Time{365} * tables::day; window < tables::time_limit; window *= 10)
    round.push_back(window);
  return round;
}

std::vector<tables::Time> candidate_windows(const contacts::Period& period) {
  std::vector<tables::Time> round = round_windows();
  const tables::Time length = period.last - period.first;
  std::erase_if(round,
                [&](tables::Time window) { return window < period.resolution || window > length / 2; });
  if (round.size() > 10) round.erase(round.begin(), round.end() - 10);
  if (round.empty()) round.push_back(period.resolution > 0 ? period.resolution : tables::second);
  return round;
}

const WindowStatistics& suggest_window(const std::vector<WindowStatistics>& statistics) {
  std::size_t k = 0;
  while (k + 1 < statistics.size() && statistics[k].isolated_pairs > 2.0 / 3 &&
         statistics[k + 1].heavy <= 0.1)
    ++k;
  return statistics[k];
}

}  // namespace temporank::analysis
