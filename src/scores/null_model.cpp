// Compares each node's TempoRank with what it gets when the times are shuffled, which tells timing from
// chance.
//
// Each shuffle (replicates.hpp) updates a running mean and sum of squares (Welford's method), and a count of
// the shuffles that reach the observed score.
#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/scores/activity.hpp"
#include "temporank/scores/replicates.hpp"

namespace temporank::scores {
namespace {

/// Each node's sums over the shuffles so far, as the checkpoint keeps them.
struct NullSums {
  double key = 0;  // a hash of the settings that decide the shuffles and their scores
  std::int64_t shuffles = 0;
  Buffer<double> mean;
  Buffer<double> squares;        // around the mean
  Buffer<std::int64_t> reached;  // the shuffles that score at least as much as the data
  void name_members(const auto& name) {
    name("null_key", key);
    name("null_shuffles", shuffles);
    name("null_mean", mean);
    name("null_squares", squares);
    name("null_reached", reached);
  }

  /// Adds the `scores` of one more shuffle, which the caller then counts.
  void add(std::span<const double> scores, std::span<const double> observed, double tie) {
    for (std::size_t i = 0; i < observed.size(); ++i) {
      const double change = scores[i] - mean[i];
      mean[i] += change / static_cast<double>(shuffles + 1);
      squares[i] += change * (scores[i] - mean[i]);
      reached[i] += scores[i] >= observed[i] * (1 - tie) ? 1 : 0;
    }
  }
};

/// Solves one shuffle, and returns its TempoRank. Collective.
ReplicateScores rank_shuffle(const Original& original, network::Network network,
                             const RankingOptions& options, runtime::Report& report) {
  const walk::Steps steps = walk::build_steps(network, report);
  const walk::Walk walk(network, steps, original.walk_options, report);
  solve::Solution solution = original.solve(
      walk, options, original.v1 != nullptr ? *original.v1 : std::span<const double>(), report);
  Average average = cycle_average(walk, solution.v1);
  check_error_against_residual(average.residual, options.solve, solution);
  return {std::move(average.temporank), solution.failure_reason};
}

/// Adjusts each p by the method of Benjamini and Hochberg: the k-th smallest of N becomes p N / k, unless a
/// larger p gets less. There are only as many values of p as outcomes of the shuffles, so they are counted,
/// not sorted. Collective.
Buffer<double> adjusted_p(const network::Network& network, const NullSums& sums) {
  std::vector<double> levels(static_cast<std::size_t>(sums.shuffles + 1), 0.0);
  for (const std::int64_t reached : sums.reached) ++levels[static_cast<std::size_t>(reached)];
  network.comm.reduce(std::span(levels), MPI_SUM);
  std::inclusive_scan(levels.begin(), levels.end(), levels.begin());
  double least = 1;
  for (std::size_t k = levels.size(); k-- > 0;) {
    const double p = static_cast<double>(k + 1) / static_cast<double>(levels.size());
    if (levels[k] > 0) least = std::min(least, p * static_cast<double>(network.nodes.total) / levels[k]);
    levels[k] = least;
  }
  Buffer<double> adjusted;
  for (const std::int64_t reached : sums.reached)
    adjusted.push_back(levels[static_cast<std::size_t>(reached)]);
  return adjusted;
}

/// Returns the columns by name. Without any shuffle `p` is 1, and the others are NaN. The deviation is 0 if
/// the solver's error could explain it, and z is infinite if all shuffles agree with each other, but not with
/// the data.
std::map<std::string, Buffer<double>> statistics_of(const NullSums& sums, std::span<const double> observed,
                                                    double tie) {
  Buffer<double> means(observed.size(), NAN);
  Buffer<double> deviations = means;
  Buffer<double> z = means;
  Buffer<double> p(observed.size(), 1.0);
  const auto shuffles = static_cast<double>(sums.shuffles);
  for (std::size_t i = 0; i < observed.size() && shuffles > 0; ++i) {
    means[i] = sums.mean[i];
    const auto beyond_noise = [&](double value) { return std::abs(value) <= tie * means[i] ? 0 : value; };
    deviations[i] = beyond_noise(std::sqrt(sums.squares[i] / std::max(1.0, shuffles - 1)));
    const double excess = beyond_noise(observed[i] - means[i]);
    z[i] = excess == 0 ? 0 : (deviations[i] == 0 ? excess * INFINITY : excess / deviations[i]);
    p[i] = static_cast<double>(1 + sums.reached[i]) / (1 + shuffles);
  }
  return {{"null_mean", means}, {"null_std", deviations}, {"z", z}, {"p", p}};
}

/// A shuffle that puts contacts where their nodes do not exist makes any short-lived node look special. This
/// returns a warning if a shuffle does that to most contacts, of which it tests about a million. The blocks
/// that it advises are a quarter of the geometric mean of the contacts' shorter lifetimes. Collective.
std::string lifetime_warning(const network::Network& shuffled, const Buffer<Lifetime>& lifetimes) {
  const parallel::Comm& comm = shuffled.comm;
  const input::NodeMap node_map(comm);
  const auto stride = static_cast<std::size_t>(shuffled.contacts / 1'000'000 + 1);
  Buffer<input::NodeId> ids;
  Buffer<std::int64_t> snapshots;
  std::size_t seen = 0;
  for (const network::ContactBlock& block : shuffled.blocks) {
    block.for_each_segment([&](std::int64_t round, std::size_t begin, std::size_t end) {
      for (std::size_t k = begin + (stride - seen % stride) % stride; k < end; k += stride) {
        // A contact between two ranks is on both.
        if (node_map.rank_of(block.ends[2 * k]) != static_cast<std::size_t>(comm.rank())) continue;
        append(ids, &block.ends[2 * k], 2);
        snapshots.push_back(round + block.delay_of(k));
      }
      seen += end - begin;
    });
  }
  const Buffer<Lifetime> ends = node_map.look_up(ids, lifetimes);
  double outside = 0;
  double log_lifetimes = 0;
  for (std::size_t k = 0; k < snapshots.size(); ++k) {
    const Lifetime& a = ends[2 * k];
    const Lifetime& b = ends[2 * k + 1];
    outside += snapshots[k] < std::max(a.first, b.first) || snapshots[k] > std::min(a.last, b.last) ? 1 : 0;
    log_lifetimes += std::log(static_cast<double>(std::min(a.last - a.first, b.last - b.first) + 1));
  }
  const auto contacts = static_cast<double>(comm.sum(count_of(snapshots)));
  outside = comm.sum(outside) / contacts;
  if (!(outside > 0.5)) return {};
  const network::Windows& windows = shuffled.windows;
  const double windows_per_snapshot =
      1 + static_cast<double>(windows.skipped) / static_cast<double>(windows.count);
  const std::int64_t within = std::max<std::int64_t>(
      2, std::llround(std::exp(comm.sum(log_lifetimes) / contacts) * windows_per_snapshot / 4));
  return fmt::format(
      "a shuffle moves {:.0f}% of the contacts outside their nodes' lifetimes, so z and p mostly show that "
      "nodes come and go; to keep the lifetimes, shuffle within blocks, as by {}",
      100 * outside,
      option("shuffle-within",
             shuffled.snapshot_files ? std::to_string(within) : windows.length_text(within)));
}

/// Builds the first shuffle on the first team, and warns of what it does to the lifetimes. That team gets the
/// shuffle back, to rank it. Collective.
std::optional<network::Network> check_first_shuffle(const Problem& problem, const Replicates& replicates) {
  const parallel::Teams& teams = problem.replicator->teams.value();
  const Buffer<Lifetime> lifetimes = replicates.for_team(lifetimes_of(problem.walk));
  runtime::Report part(problem.report, "shuffles", 0);
  std::optional<network::Network> first;
  std::string warning;
  const std::optional<Failure> error = parallel::Teams::attempt([&] {
    if (teams.index() > 0) return;
    warning = lifetime_warning(
        first.emplace(problem.replicator->shuffler.value().shuffle(mix(problem.options.seed, 0), part)),
        lifetimes);
  });
  teams.rethrow(0, error);
  teams.all().broadcast(warning);
  if (!warning.empty()) problem.report.warn("{}", warning);
  return first;
}

/// Lists the nodes whose scores are furthest above those of the shuffles, and furthest below. Collective.
void note_null_model(const Problem& problem, const Ranking& ranking, std::int64_t shuffles) {
  const walk::Walk& walk = problem.walk;
  runtime::Report& report = problem.report;
  const parallel::Comm& comm = walk.comm();
  const std::int64_t within = problem.replicator->network_options.shuffle_within;
  report.note("null model: {} of the {}{}, seed {}", counted(shuffles, "shuffle"),
              problem.options.null_model == network::NullModel::times ? "contacts' times" : "snapshots",
              within > 0 ? " within blocks of " + counted(within, "window") : "", problem.options.seed);
  for (const double sign : {1.0, -1.0}) {
    Buffer<double> signed_z = ranking.score("z").sort_keys();
    for (double& z : signed_z) z = std::isfinite(z) ? sign * z : 0;
    std::vector<parallel::Ranked> nodes = parallel::best_of(comm, signed_z, walk.network().nodes.labels, 5);
    std::erase_if(nodes, [](const parallel::Ranked& node) { return node.score <= 0; });
    if (nodes.empty()) continue;
    const std::vector<double> scores = parallel::values_of(comm, nodes, ranking.average.temporank);
    const std::vector<double> means = parallel::values_of(comm, nodes, ranking.score("null_mean").values);
    const std::vector<double> p = parallel::values_of(comm, nodes, ranking.score("p").values);
    report.note("{:<42}{:>11}{:>11}{:>9}{:>9}", sign > 0 ? "helped most by timing" : "hurt most by timing",
                "temporank", "null_mean", "z", "p");
    for (std::size_t k = 0; k < nodes.size(); ++k)
      report.note("  {:<40}{:>11.3e}{:>11.3e}{:>9.2f}{:>9.3g}", printable(nodes[k].label, 80), scores[k],
                  means[k], sign * nodes[k].score, p[k]);
  }
  // The level is the largest p up to 0.05 that so many shuffles can give, or else the least.
  const auto outcomes = static_cast<double>(shuffles + 1);
  const double level = std::max(1.0, std::floor(outcomes / 20)) / outcomes;
  const auto low = comm.sum<std::int64_t>(
      std::ranges::count_if(ranking.score("p").values, [&](double p) { return p <= level; }));
  const std::int64_t nodes = walk.network().nodes.total;
  const auto findings = comm.sum<std::int64_t>(
      std::ranges::count_if(ranking.score("fdr").values, [](double fdr) { return fdr <= 0.05; }));
  report.note(
      "multiple testing: p <= {:.3g} at {} of {}, where chance alone gives about {}; name only nodes with a "
      "low fdr, which is 0.05 or less at {}. No p is below {:.3g}, and a node that timing hurts has a p near "
      "1",
      level, grouped(low), counted(nodes, "node"), grouped(std::llround(level * static_cast<double>(nodes))),
      grouped(findings), 1 / outcomes);
}

/// If the data's own solve has failed, there is nothing to compare, and no shuffle is tried.
void add_null_model(const Problem& problem, Ranking& ranking) {
  const RankingOptions& options = problem.options;
  solve::Checkpoint empty(problem.walk);
  solve::Checkpoint& checkpoint = ranking.solution.converged ? problem.checkpoint : empty;
  NullSums& sums = checkpoint.state<NullSums>();
  const NodeGroups* groups = problem.groups;
  NullSums* group_sums = groups != nullptr ? &checkpoint.state<NullSums>("group_") : nullptr;
  const std::int64_t within = problem.replicator->network_options.shuffle_within;
  const double key = replicate_key(options, static_cast<std::uint64_t>(options.null_model) +
                                                2 * static_cast<std::uint64_t>(within) +
                                                (groups != nullptr ? groups->fingerprint() : 0));
  if (sums.key != key || sums.shuffles > options.shuffles) {
    const Buffer<double> zeros(problem.walk.size(), 0.0);
    sums = {key, 0, zeros, zeros, Buffer<std::int64_t>(zeros.size(), 0)};
    if (groups != nullptr) *group_sums = sums;
  }
  const Replicates replicates(problem, ranking.solution);
  const network::Shuffler& shuffler = problem.replicator->shuffler.value();
  std::optional<network::Network> first;
  if (ranking.solution.converged && within == 0) first = check_first_shuffle(problem, replicates);
  if (sums.shuffles > 0) first.reset();
  const std::span<const double> observed = ranking.average.temporank;
  const Buffer<double> observed_sums = groups != nullptr ? groups->sums(observed) : Buffer<double>();
  const auto add = [&](const Buffer<double>& scores) {
    sums.add(scores, observed, options.tie());
    if (groups == nullptr) return;
    group_sums->add(groups->sums(scores), observed_sums, options.tie());
    ++group_sums->shuffles;
  };
  const auto rank = [&](std::uint64_t seed, runtime::Report& report) {
    return rank_shuffle(replicates.original(),
                        first ? *std::exchange(first, {}) : shuffler.shuffle(seed, report), options, report);
  };
  replicates.for_each("shuffle", options.shuffles, sums.shuffles, rank, add);
  for (auto& [name, values] : statistics_of(sums, observed, options.tie()))
    ranking.add(name, std::move(values));
  ranking.add("fdr", adjusted_p(problem.walk.network(), sums));
  if (groups != nullptr) {
    for (const auto& [name, values] : statistics_of(*group_sums, observed_sums, options.tie()))
      ranking.arrays["groups/" + name] = groups->listed(values);
  }
  ranking.attributes["shuffles"] = sums.shuffles;
  if (within > 0) ranking.attributes["shuffle_within"] = within;
  ranking.attributes["null"] = options.null_model == network::NullModel::times ? "times" : "snapshots";
  ranking.attributes["seed"] = static_cast<std::int64_t>(options.seed);
  if (sums.shuffles > 0) note_null_model(problem, ranking, sums.shuffles);
}

}  // namespace

Analysis null_model_analysis() {
  return {"shuffles",
          "",
          {{"null_mean", "mean of the shuffles"},
           {"null_std", "deviation of the shuffles", Column::Kind::amount},
           {"z", "$z$", Column::Kind::amount, Column::Shown::table, 4},
           {"p", "$p$", Column::Kind::low, Column::Shown::table, 4, "z"},
           {"fdr", "adjusted $p$", Column::Kind::low, Column::Shown::table, 4, "p"}},
          add_null_model};
}

}  // namespace temporank::scores
