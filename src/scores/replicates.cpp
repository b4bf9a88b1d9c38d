// A replicate reports only its progress, and its state is never saved.
#include "temporank/scores/replicates.hpp"

#include <deque>

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"

namespace temporank::scores {
namespace {

/// Up to so many contacts, the reliability is measured unless the user declines.
constexpr std::int64_t most_contacts_for_halves = 1'000'000;

/// Whether the column that orders the nodes comes from the null model.
bool sorts_by_shuffles(const RankingOptions& options) {
  const auto null_model = std::ranges::find(analyses(), "shuffles", &Analysis::option);
  return std::ranges::count(null_model->columns, options.sort_by, &Column::name) > 0;
}

double rounded(double value, double share) {
  int exponent = 0;
  const double fraction = std::frexp(value, &exponent);
  return std::ldexp(std::round(fraction / share) * share, exponent);
}

}  // namespace

network::Network build_with_replicator(const parallel::Comm& comm, input::Contacts contacts,
                                       const RankingOptions& options, Replicator& replicator,
                                       runtime::Report& report) {
  const network::NetworkOptions& network_options = replicator.network_options;
  if (options.resamples > 0) {
    if (contacts.kind == input::RowKind::events)
      network::pair_events(comm, contacts, network_options.directed, report);
    replicator.resampler.emplace(comm, contacts, network_options);
  }
  network::Network network = network::partition_network(comm, std::move(contacts), network_options, report);
  if (options.shuffles > 0) replicator.shuffler.emplace(network, network_options, options.null_model);
  // To order the halves by a null model, all shuffles must be repeated for each.
  if (options.reliability.value_or(std::max(network.contacts, options.rows_in_study) <=
                                       most_contacts_for_halves &&
                                   !sorts_by_shuffles(options))) {
    replicator.undistributed = network;
    release(replicator.undistributed->link_sample);
  }
  network::distribute_network(network, network_options, report);
  return network;
}

void for_each_replicate(const Problem& problem, const std::string& noun, std::int64_t count,
                        std::int64_t& done, solve::Solution& solution,
                        const std::function<std::string(std::uint64_t, runtime::Report&)>& add) {
  const runtime::Phase phase(problem.report, noun + "s");
  if (done > 0) problem.report.note("the checkpoint has {}", counted(done, noun));
  while (done < count && solution.converged) {
    const std::string name = fmt::format("{} {} of {}", noun, grouped(done + 1), grouped(count));
    runtime::Report part(problem.report, name, static_cast<double>(done) / static_cast<double>(count));
    try {
      const std::string failure = add(mix(problem.options.seed, static_cast<std::uint64_t>(done)), part);
      if (failure.empty()) {
        ++done;
      } else {
        solution.converged = false;
        solution.failure_reason = fmt::format(
            "{} did not converge, so the result has only the {}s before it: {}", name, noun, failure);
      }
    } catch (const CollectiveError& error) {
      if (error.status() == Exit::interrupted) problem.checkpoint.save_if_due();
      throw;
    }
    problem.checkpoint.save_if_due();
  }
  problem.checkpoint.save();
}

double replicate_key(const RankingOptions& options, std::uint64_t more) {
  const solve::SolveOptions& solve = options.solve;
  return unit_interval(mix(
      mix(options.seed, more),
      std::bit_cast<std::uint64_t>(solve.tolerance) + (solve.paper_rule ? 1 : 0) + (solve.certify ? 2 : 0)));
}

SubsetRanking rank_subset(const Problem& problem, network::Network subset, const RankingOptions& options,
                          runtime::Report& report) {
  const parallel::Comm& comm = problem.walk.comm();
  const Texts& labels = problem.walk.network().nodes.labels;
  Replicator replicator{problem.replicator->network_options, problem.replicator->walk_options};
  if (sorts_by_shuffles(options))
    replicator.shuffler.emplace(subset, replicator.network_options, options.null_model);
  network::distribute_network(subset, replicator.network_options, report);
  std::deque<Buffer<double>> kept;
  for (const auto& [setting, weights] : {std::pair("teleport-to", &replicator.walk_options.target_weights),
                                         std::pair("start", &replicator.walk_options.start_weights)}) {
    if (*weights == nullptr) continue;
    *weights = &kept.emplace_back(network::values_by_label(comm, labels, **weights, subset.nodes.labels, 0));
    if (!comm.any(std::ranges::any_of(kept.back(), [](double weight) { return weight > 0; })))
      return {{}, fmt::format("it has no node of {}; give more nodes a weight", option(setting))};
  }
  const walk::Steps steps = walk::build_steps(subset, report);
  const walk::Walk walk(subset, steps, replicator.walk_options, report);
  solve::Checkpoint unsaved(walk);
  const Ranking ranking = rank_briefly({walk, options, unsaved, report, &replicator});
  if (!ranking.solution.converged) return {{}, ranking.solution.failure_reason};
  Buffer<double> keys = ranking.score(options.sort_by).sort_keys();
  for (double& key : keys) key = rounded(key, options.tie());
  return {network::values_by_label(comm, subset.nodes.labels, keys, labels, NAN)};
}

}  // namespace temporank::scores
