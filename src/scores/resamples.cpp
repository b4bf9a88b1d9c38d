// How far each node's rank moves when the data changes a little.
//
// Each resample drops a tenth of the contacts and shifts the windows (network/subsets.hpp), and is ranked by
// the column that orders the result. A node keeps its best and its worst rank, and how often it was among the
// best. A node that a resample lacks is last in it. Tied nodes could each have any of their ranks, so they
// all get the whole range, and share the places among the best equally.
#include <numeric>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/parallel/sort.hpp"
#include "temporank/scores/replicates.hpp"

namespace temporank::scores {
namespace {

/// Each node's ranks in the resamples so far, as the checkpoint keeps them.
struct ResampleState {
  double key = 0;  // a `replicate_key`
  std::int64_t resamples = 0;
  Buffer<std::int64_t> best = {};
  Buffer<std::int64_t> worst = {};
  Buffer<double> times_in_top = {};
  void name_members(const auto& name) {
    name("resample_key", key);
    name("resample_count", resamples);
    name("resample_best", best);
    name("resample_worst", worst);
    name("resample_in_top", times_in_top);
  }
};

/// Adds the ranks that `keys` give. Collective.
void add_ranks(const Problem& problem, Buffer<double> keys, ResampleState& state) {
  const auto nodes = static_cast<double>(problem.walk.network().nodes.total);
  std::vector<bool> lacking(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    lacking[i] = std::isnan(keys[i]);
    keys[i] = lacking[i] ? HUGE_VAL : std::min(-keys[i], std::numeric_limits<double>::max());
  }
  const Buffer<parallel::Tie> ties = parallel::ties_of(problem.walk.comm(), keys);
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const parallel::Tie tie = lacking[i] ? parallel::Tie{nodes - 1, 1} : ties[i];
    state.best[i] = std::min(state.best[i], static_cast<std::int64_t>(tie.first + 1));
    state.worst[i] = std::max(state.worst[i], static_cast<std::int64_t>(tie.first + tie.count));
    state.times_in_top[i] +=
        std::clamp((static_cast<double>(problem.options.top) - tie.first) / tie.count, 0.0, 1.0);
  }
}

/// Without any resample, as after a failed solve, every rank is possible, and `in_top` is NaN.
void add_resamples(const Problem& problem, Ranking& ranking) {
  const RankingOptions& options = problem.options;
  const network::Network& network = problem.walk.network();
  const network::Resampler& resampler = *problem.replicator->resampler;
  solve::Checkpoint empty(problem.walk);
  ResampleState& state = (ranking.solution.converged ? problem.checkpoint : empty).state<ResampleState>();
  // The column may itself come from samples or shuffles, and the rows must have the same exact times.
  const network::NetworkOptions& model = problem.replicator->network_options;
  const double key = replicate_key(
      options,
      resampler.fingerprint() +
          hash_text(fmt::format("{} {} {} {} {} {} {} {} {}", options.sort_by, options.top,
                                options.in_strength_samples, options.shuffles,
                                static_cast<int>(options.null_model), model.shuffle_within, model.skip_empty,
                                model.largest_component, decimal_text(network.windows.origin, 1))));
  if (state.key != key || state.resamples > options.resamples) state = {key};
  state.best.resize(problem.walk.size(), network.nodes.total);
  state.worst.resize(problem.walk.size(), 1);
  state.times_in_top.resize(problem.walk.size(), 0.0);

  const Replicates replicates(problem, ranking.solution);
  const auto rank = [&](std::uint64_t seed, runtime::Report& report) {
    std::optional<network::Network> resample = resampler.resample(seed, report);
    return resample ? rank_subset(replicates.original(), std::move(*resample), options, report)
                    : ReplicateScores{Buffer<double>(replicates.original().labels.size(), NAN)};
  };
  replicates.for_each("resample", options.resamples, state.resamples, rank,
                      [&](Buffer<double> keys) { add_ranks(problem, std::move(keys), state); });

  const bool known = state.resamples > 0;
  Buffer<double> in_top = state.times_in_top;
  for (double& share : in_top) share = known ? share / static_cast<double>(state.resamples) : NAN;
  ranking.add("rank_best", known ? state.best : state.worst);
  ranking.add("rank_worst", known ? state.worst : state.best);
  ranking.add("in_top", std::move(in_top));
  ranking.attributes["resamples"] = state.resamples;
  ranking.attributes["resample_top"] = static_cast<std::int64_t>(options.top);
  ranking.attributes["seed"] = static_cast<std::int64_t>(options.seed);
  if (!known) return;
  const std::vector<double> shares =
      parallel::values_of(network.comm, ranking.named(network).best(options.sort_by, options.top),
                          ranking.score("in_top").values);
  problem.report.note(
      "resamples: in {} without a tenth of the contacts, seed {}, on average {:.1f} of the top {} stay there",
      grouped(state.resamples), options.seed, std::accumulate(shares.begin(), shares.end(), 0.0),
      shares.size());
}

}  // namespace

Analysis resamples_analysis() {
  return {"resamples",
          "",
          {{"rank_best", "best rank", Column::Kind::detail, Column::Shown::table, 12},
           {"rank_worst", "worst rank", Column::Kind::detail, Column::Shown::table, 12},
           {"in_top", "share of resamples in the top", Column::Kind::detail, Column::Shown::table, 3}},
          add_resamples};
}

}  // namespace temporank::scores
