#include "temporank/analysis/survey.hpp"

#include "temporank/walk/arcs.hpp"

namespace temporank {

Survey survey_window(const Network& network, const Steps& steps) {
  constexpr std::int64_t nobody = -1;
  constexpr std::int64_t several = -2;
  Buffer<std::int64_t> partner(network.nodes.size(), nobody);
  Arcs<std::int64_t> arcs(network);
  double strength = 0;
  double heavy = 0;
  double paired = 0;
  for (const Step& step : steps.steps) {
    arcs.for_each(
        step, [&](const Entry& target) { return network.nodes.first + target.node; },
        [&](const Arc& arc, std::int64_t target) {
          std::int64_t& known = partner[arc.source];
          known = known == nobody || known == target ? target : several;
        });
    arcs.for_each(
        step, [&](const Entry& target) { return partner[target.node]; },
        [&](const Arc& arc, std::int64_t other) {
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
  const Comm& comm = network.comm;
  const auto activations = static_cast<double>(comm.sum(steps.activations()));
  return {network.windows.width,
          network.windows.count,
          network.busy_snapshots,
          static_cast<double>(network.contacts),
          comm.sum(strength) / activations,
          comm.sum(paired) / activations,
          comm.sum(heavy) / activations};
}

std::vector<Time> round_windows() {
  std::vector<Time> round;
  for (Time window = 1; window < second; window *= 10) round.push_back(window);
  for (const int seconds : {1, 5, 20, 60, 300, 1200, 3600, 6 * 3600}) round.push_back(Time{seconds} * second);
  for (const int days : {1, 2, 7, 28, 91}) round.push_back(Time{days} * day);
  for (Time window = Time{365} * day; window < time_limit; window *= 10) round.push_back(window);
  return round;
}

std::vector<Time> candidate_windows(const Period& period) {
  std::vector<Time> round = round_windows();
  const Time length = period.last - period.first;
  std::erase_if(round, [&](Time window) { return window < period.resolution || window > length / 2; });
  if (round.size() > 10) round.erase(round.begin(), round.end() - 10);
  if (round.empty()) round.push_back(period.resolution > 0 ? period.resolution : second);
  return round;
}

const Survey& suggest_window(const std::vector<Survey>& surveys) {
  std::size_t k = 0;
  while (k + 1 < surveys.size() && surveys[k].isolated_pairs > 2.0 / 3 && surveys[k + 1].heavy <= 0.1) ++k;
  return surveys[k];
}

}  // namespace temporank
