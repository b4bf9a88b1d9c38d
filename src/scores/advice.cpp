// Measures the weights of the sampled links, and derives the advised settings from the heaviest. The tests of
// the scores follow.
#include "temporank/scores/advice.hpp"

#include <cmath>

#include "temporank/base/text.hpp"
#include "temporank/linalg/norms.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/scores/compare.hpp"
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

/// A setting, and what it does to the walk.
struct Remedy {
  std::string setting;
  const char* effect;
};

/// Returns settings, best first, each of which alone keeps q^w away from 0. The list is empty if q^w is far
/// enough from 0 already, or if q is 0. Collective.
std::vector<Remedy> suitable_settings(const network::Network& network, double q) {
  std::vector<Remedy> remedies;
  const double heaviest = weigh_links(network, network.windows.width, q).heaviest;
  if (q == 0 || std::pow(q, heaviest) >= advised_stay_probability) return remedies;

  // Dividing all weights by `excess` gives the heaviest link the advised probability to stay. That comes
  // first, because it keeps the weights that the user has chosen.
  const bool weighted = network.comm.any(std::ranges::any_of(
      network.link_sample, [](const network::SampledContact& one) { return one.weight != 1; }));
  const double excess = heaviest * std::log(q) / std::log(advised_stay_probability);
  if (weighted) {
    remedies.push_back(
        {option("weight-unit", fmt::format("{:g}", one_digit(excess * network.weight_unit, std::ceil))),
         "keeps the weights in proportion, so that light links move few walkers"});
  }
  if (network.repeats == network::Repeats::add && q >= advised_stay_probability)
    remedies.push_back(
        {option("repeats", "once"), "counts only who meets whom in a snapshot, and not how much"});

  if (q >= advised_stay_probability)
    remedies.push_back({option("sojourn", "snapshot"),
                        "lets the weights choose where walkers go, but not how many of them leave"});
  // This solves q^heaviest = `advised_stay_probability` for q. It rounds 1 - q, because q may be very near 1.
  const double one_minus_q =
      one_digit(-std::expm1(std::log(advised_stay_probability) / heaviest), std::floor);
  if (one_minus_q > 1e-12) {
    remedies.push_back({option("q", fmt::format("{:.13g}", 1 - one_minus_q)),
                        "makes all walkers lazier, so that single contacts hardly count"});
  }

  // Advise the longest standard window, shorter than the present one, in which no link swaps its walkers.
  const std::vector<Time> windows = standard_windows();
  for (auto window = windows.rbegin(); window != windows.rend() && !network.snapshot_files; ++window) {
    if (*window >= network.windows.width || weigh_links(network, *window, q).swapping_share > 0) continue;
    remedies.push_back(
        {option("window", span_text(*window)), "cuts bursts apart, and makes the scores flatter"});
    break;
  }
  return remedies;
}

/// Recommends the first remedy, and says what each changes. They answer different questions, so they are not
/// offered as equals.
std::string recommendation(const std::vector<Remedy>& remedies) {
  if (remedies.empty()) return fmt::format("try a shorter {} or a larger q", option("window"));
  std::string text = fmt::format("we recommend {}, which {}", remedies[0].setting, remedies[0].effect);
  for (std::size_t k = 1; k < remedies.size(); ++k) {
    text += fmt::format(
        "{} {}, which {}",
        k == 1 ? ". Also enough, though the ranking may then be a quite different one, is" : "; or",
        remedies[k].setting, remedies[k].effect);
  }
  return text;
}

/// Warns if TempoRank is within 0.01 of the uniform density in the 1-norm, and names the likeliest cause.
/// Collective.
void warn_if_uniform(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const double spread = linalg::distance(walk.comm(), ranking.average.temporank, walk.uniform());
  if (spread > 0.01) return;
  const std::string longer_window = "a longer " + option("window");
  std::string cause = "nodes meet in isolated pairs, or with equal strengths; try " + longer_window;
  if (walk.q() >= 0.9) cause = "they tend to that as q nears 1; try a smaller q, or " + longer_window;
  if (walk.teleportation().jump_probability(walk.snapshots()) > 0.9)
    cause = option("teleport") + " acts in every snapshot; try a smaller one";
  if (!walk.rule().keeps_walkers) {
    cause = fmt::format("walkers jump from every node that has no contact in a snapshot; try {}, or {}",
                        longer_window, option("dangling", "stay"));
  }
  report.warn("the scores are {}uniform, so their order says little: {}", spread < 1e-7 ? "" : "nearly ",
              cause);
}

/// Warns if a node holds over 1% of the walkers, and over eight times what the aggregate walk, the uniform
/// density and u would each give it. The warning names the fullest such node. Collective.
void warn_of_traps(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const network::Nodes& nodes = walk.network().nodes;
  const Score& aggregate = ranking.score("aggregate");
  Buffer<double> outsize(walk.size());
  for (std::size_t i = 0; i < outsize.size(); ++i) {
    const double share = std::max(ranking.solution.v1[i], ranking.average.temporank[i]);
    const double expected = std::max({aggregate[i], 1 / static_cast<double>(nodes.total), walk.target()[i]});
    outsize[i] = share > 0.01 && share > 8 * expected ? share : 0;
  }
  if (walk.comm().max(std::accumulate(outsize.begin(), outsize.end(), 0.0)) == 0) return;
  const std::vector<parallel::Ranked> worst = parallel::best_of(walk.comm(), outsize, nodes.labels, 1);
  report.warn(
      "node {} holds {:.0f}% of the walkers, far more than its share of the contacts: heavy links trap them "
      "there; {}",
      parallel::quoted_labels(worst), 100 * worst[0].score,
      walk.sojourn().per_snapshot ? fmt::format("try a shorter {}", option("window"))
                                  : recommendation(suitable_settings(walk.network(), walk.q())));
}

/// Warns if sinks, the nodes that never have an outgoing contact, hold a quarter of TempoRank or half of the
/// ten highest scores. They rank high only because they keep their walkers. Collective.
void warn_of_sinks(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const network::Nodes& nodes = walk.network().nodes;
  const std::vector<parallel::Ranked> best =
      parallel::best_of(walk.comm(), ranking.average.temporank, nodes.labels, 10);
  const std::vector<double> strengths =
      parallel::values_of(walk.comm(), best, ranking.score("strength").values);
  const double sink_mass = std::get<double>(ranking.attributes.at("sink_mass"));
  const std::int64_t sinks = std::ranges::count(strengths, 0.0);
  if (sink_mass < 0.25 && 2 * sinks < count_of(best)) return;
  report.warn(
      "sinks, which have no outgoing contact and so keep their walkers, hold {:.0f}% of TempoRank and are {} "
      "of its top {}; {} lets their walkers jump, as in PageRank, and {} scores how often a node is reached",
      100 * sink_mass, sinks, best.size(), flag("web"), flag("arrivals"));
}

/// Time is periodic, so a node also holds walkers while it does not exist. This warns if that makes over half
/// of the ten highest scores, unless the user orders the nodes by a score that leaves it out. Collective.
void warn_of_absent_nodes(const Problem& problem, const Ranking& ranking) {
  if (problem.options.sort_by == "present" || problem.options.sort_by == "active") return;
  const network::Network& network = problem.walk.network();
  const std::vector<parallel::Ranked> best =
      parallel::best_of(network.comm, ranking.average.temporank, network.nodes.labels, 10);
  double total = 0;
  double absent = 0;
  for (const parallel::Ranked& node : best) {
    total += node.score;
    const std::int64_t i = node.number - network.nodes.first;
    if (i >= 0 && i < count_of(network.nodes)) absent += ranking.average.absent[static_cast<std::size_t>(i)];
  }
  const double share = network.comm.sum(absent) / total;
  if (!(share > 0.5)) return;
  problem.report.warn(
      "the {} best nodes by TempoRank earn {:.0f}% of their score before their first contact or after their "
      "last, when walkers only wait on them; {} or {} counts a node only while it is there, and {} shows "
      "each node's lifetime",
      best.size() == 10 ? "ten" : std::to_string(best.size()), 100 * share, option("sort-by", "present"),
      option("sort-by", "active"), flag("activity"));
}

/// During a pause the walkers rest wherever the last contacts left them, and the mean counts that density
/// once for each empty snapshot. This warns if long pauses fill a quarter of the time, and the ranking would
/// be another without them. Only then does it cost a pass. Collective.
void warn_of_pauses(const walk::Walk& walk, const Ranking& ranking, runtime::Report& report) {
  const network::Network& network = walk.network();
  double paused = 0;
  for (const network::Pause& pause : network.long_pauses)
    paused += static_cast<double>(pause.end - pause.begin) / static_cast<double>(walk.snapshots());
  if (paused < 0.25 || !walk.rule().keeps_walkers) return;
  const Buffer<double> awake = sum_outside_pauses(walk, ranking.solution.v1);
  const double spearman = compare_scores(walk.comm(), ranking.average.temporank, awake).spearman;
  if (!(spearman < 0.85)) return;
  report.warn(
      "long pauses decide the ranking: {:.0f}% of the snapshots lie in {} without any contact, where walkers "
      "just rest, and the ranking of the other snapshots has a Spearman correlation of only {:.2f} with this "
      "one; pass {} to leave empty snapshots out",
      100 * paused, counted(count_of(network.long_pauses), "pause"), spearman, flag("skip-empty"));
}

}  // namespace

std::string determinism_warning(const network::Network& network, double q) {
  if (q == 0) return {};
  const LinkWeights weights = weigh_links(network, network.windows.width, q);
  if (weights.swapping_share <= 1e-3) return {};
  return fmt::format(
      "at q = {} the walk is nearly deterministic: {:.3g}% of the links in a snapshot are so heavy that q^s "
      "is below {:g} "
      "(their weights reach {:.4g}), so they swap their walkers almost surely, and a few nodes may trap "
      "nearly all; "
      "{}",
      q, 100 * weights.swapping_share, swapping_threshold, weights.heaviest,
      recommendation(suitable_settings(network, q)));
}

void warn_of_settings(const walk::Walk& walk, runtime::Report& report) {
  if (walk.q() == 0 && walk.contraction() == 0 && !walk.start())
    report.warn("at q = 0 the walk may not mix; the result is the long-run mean from a uniform start");
  if (!walk.idle().active() && !walk.target().is_uniform()) {
    report.warn("no walker teleports or jumps, so {} does not affect TempoRank; add {}, or {}",
                option("teleport-to"), option("teleport"), option("dangling", "jump"));
  }
  // Frequent teleportation empties any trap, and so do jumps, so heavy links matter only without them.
  if (walk.contraction() < 0.01 && walk.rule().keeps_walkers && !walk.sojourn().per_snapshot) {
    if (const std::string warning = determinism_warning(walk.network(), walk.q()); !warning.empty())
      report.warn("{}", warning);
  }
}

void warn_of_scores(const Problem& problem, const Ranking& ranking) {
  const walk::Walk& walk = problem.walk;
  runtime::Report& report = problem.report;
  const runtime::Phase phase(report, "analyse");
  if (ranking.solution.converged) warn_if_uniform(walk, ranking, report);
  if (ranking.solution.converged) warn_of_pauses(walk, ranking, report);
  if (ranking.solution.converged) warn_of_absent_nodes(problem, ranking);
  if (!walk.network().directed && !walk.start()) warn_of_traps(walk, ranking, report);
  if (walk.network().directed && walk.rule().keeps_walkers) warn_of_sinks(walk, ranking, report);
}

}  // namespace temporank::scores
