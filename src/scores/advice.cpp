// Measures the weights of the sampled links, and derives the advised settings from the heaviest.
#include "temporank/scores/advice.hpp"

#include <cmath>

#include "temporank/scores/window_statistics.hpp"

namespace temporank::scores {
namespace {

/// A link swaps its walkers almost surely if the probability to stay, q^w, is below this.
constexpr double swapping_threshold = 1e-6;
/// The advised settings give the heaviest sampled link this probability to stay. The margin above
/// `swapping_threshold` leaves room for heavier links that the sample missed.
constexpr double advised_stay_probability = 1e-3;

/// Summarises the weights w_ij(t) of the sampled links. A link counts once for each snapshot in which it has
/// contacts.
struct LinkWeights {
  double heaviest = 0;
  double swapping_share = 0;  // the share with q^w below `swapping_threshold`
};

/// Measures the weights that the sampled links would have in snapshots of length `window`, which need not be
/// the network's own. Collective.
LinkWeights weigh_links(const network::Network& network, Time window, double q) {
  const std::span<const network::SampledContact> sample = network.link_sample;
  const auto snapshot = [&](std::size_t k) {
    return floor_divide(sample[k].time - network.windows.origin, window);
  };
  const double swapping_weight = std::log(swapping_threshold) / std::log(q);
  double heaviest = 0;
  double links = 0;
  double swapping = 0;
  // The sample is sorted by link and time, so the contacts of one link in one snapshot form a segment.
  for (std::size_t begin = 0, end = 0; begin < sample.size(); begin = end) {
    const Time window_end = network.windows.origin + (snapshot(begin) + 1) * window;
    double weight = 0;
    for (; end < sample.size() && sample[end].link == sample[begin].link && sample[end].time < window_end;
         ++end)
      weight += sample[end].weight;
    if (network.repeats == network::Repeats::once) weight = 1;
    heaviest = std::max(heaviest, weight);
    ++links;
    swapping += weight > swapping_weight ? 1 : 0;
  }
  const parallel::Comm& comm = network.comm;
  return {comm.max(heaviest), comm.sum(swapping) / std::max(1.0, comm.sum(links))};
}

/// Rounds a positive number to one significant digit. `to_whole` is `std::ceil` or `std::floor`.
double one_digit(double value, double (*to_whole)(double)) {
  const double unit = std::pow(10.0, std::floor(std::log10(value)));
  return to_whole(value / unit) * unit;
}

}  // namespace

std::vector<std::string> suitable_settings(const network::Network& network, double q) {
  std::vector<std::string> settings;
  const double heaviest = weigh_links(network, network.windows.width, q).heaviest;
  if (q == 0 || std::pow(q, heaviest) >= advised_stay_probability) return settings;
  if (network.repeats == network::Repeats::add && q >= advised_stay_probability)
    settings.emplace_back("--repeats once");

  // Dividing all weights by `excess` gives the heaviest link the advised probability to stay.
  const bool weighted = network.comm.any(std::ranges::any_of(
      network.link_sample, [](const network::SampledContact& one) { return one.weight != 1; }));
  const double excess = heaviest * std::log(q) / std::log(advised_stay_probability);
  if (weighted)
    settings.push_back(fmt::format("--weight-unit {:g}", one_digit(excess * network.weight_unit, std::ceil)));

  // This solves q^heaviest = `advised_stay_probability` for q. It rounds 1 - q, because q may be very near 1.
  const double one_minus_q =
      one_digit(-std::expm1(std::log(advised_stay_probability) / heaviest), std::floor);
  if (one_minus_q > 1e-12) settings.push_back(fmt::format("-q {:.13g}", 1 - one_minus_q));

  // Advise the longest standard window, shorter than the present one, in which no link swaps its walkers.
  const std::vector<Time> windows = standard_windows();
  for (auto window = windows.rbegin(); window != windows.rend() && !network.snapshot_files; ++window) {
    if (*window >= network.windows.width || weigh_links(network, *window, q).swapping_share > 0) continue;
    settings.push_back("--window " + span_text(*window));
    break;
  }
  return settings;
}

std::string one_of(const std::vector<std::string>& settings) {
  std::string text;
  for (std::size_t k = 0; k < settings.size(); ++k)
    text += (k == 0 ? "" : (k + 1 == settings.size() ? " or " : ", ")) + settings[k];
  return text;
}

std::string determinism_warning(const network::Network& network, double q) {
  if (q == 0) return {};
  const LinkWeights weights = weigh_links(network, network.windows.width, q);
  if (weights.swapping_share <= 1e-3) return {};
  return fmt::format(
      "at q = {} the walk is nearly deterministic: {:.3g}% of the links in a snapshot are so heavy that q^s "
      "is below {:g} "
      "(their weights reach {:.4g}), so they swap their walkers almost surely, and a few nodes may trap "
      "nearly all; "
      "any one of these suits this data: {}",
      q, 100 * weights.swapping_share, swapping_threshold, weights.heaviest,
      one_of(suitable_settings(network, q)));
}

}  // namespace temporank::scores
