// A replicate reports only its progress, and its state is never saved.
#include "temporank/scores/replicates.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/contacts/team_contacts.hpp"
#include "temporank/parallel/sort.hpp"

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

/// Partitions the contacts, and keeps what shuffles and resamples are drawn from. Collective.
network::Network partition_for_replicates(const parallel::Comm& comm, input::Contacts contacts,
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
  return network;
}

/// A start that has most walkers in traps is worse than none, and a column of the first cycle needs the
/// uniform one.
bool are_solved_roughly(const Problem& problem, const solve::Solution& solution) {
  const RankingOptions& options = problem.options;
  return problem.walk.network().contacts >= options.rough_contacts && !problem.walk.start() &&
         !options.solve.certify && !options.solve.paper_rule &&
         solution.solver.find("elimination") == std::string::npos && options.sort_by != "in_strength_v1";
}

}  // namespace

network::Network build_with_replicator(const parallel::Comm& comm, input::Contacts contacts,
                                       const RankingOptions& options, Replicator& replicator,
                                       runtime::Report& report) {
  const network::NetworkOptions& network_options = replicator.network_options;
  const std::int64_t replicates = std::max(options.shuffles, options.resamples);
  const parallel::Teams& teams = replicator.teams.emplace(
      comm, options.teams > 0
                ? std::min(replicates, options.teams)
                : input::most_teams(comm, contacts, input::count_rows(comm, contacts), replicates));
  if (teams.count() > 1) {
    report.note("teams: {} of {} take the replicates in turn", teams.count(),
                counted(teams.own().size(), "rank"));
    input::Contacts copy = input::copy_to_teams(teams, contacts);
    runtime::Report part(report, "building", 0);
    const std::optional<Failure> error = parallel::Teams::attempt([&] {
      replicator.team_labels =
          partition_for_replicates(teams.own(), std::move(copy), options, replicator, part).nodes.labels;
    });
    teams.rethrow(teams.index(), error);
  }
  network::Network network =
      teams.count() > 1 ? network::partition_network(comm, std::move(contacts), network_options, report)
                        : partition_for_replicates(comm, std::move(contacts), options, replicator, report);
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

double replicate_key(const RankingOptions& options, std::uint64_t more) {
  const solve::SolveOptions& solve = options.solve;
  return unit_interval(mix(
      mix(options.seed, more),
      std::bit_cast<std::uint64_t>(solve.tolerance) + (solve.paper_rule ? 1 : 0) + (solve.certify ? 2 : 0)));
}

solve::Solution Original::solve(const walk::Walk& walk, const RankingOptions& options,
                                std::span<const double> start, runtime::Report& report) const {
  if (v1 != nullptr) return solve::solve_roughly(walk, options.solve, start, report);
  solve::Checkpoint unsaved(walk);
  return solve::solve(walk, options.solve, unsaved, report);
}

ReplicateScores rank_subset(const Original& original, network::Network subset, const RankingOptions& options,
                            runtime::Report& report) {
  const parallel::Comm comm = subset.comm;
  const Texts& labels = original.labels;
  Replicator replicator{original.network_options, original.walk_options, parallel::Teams(comm, 1)};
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
  const Buffer<double> start =
      original.v1 != nullptr ? network::values_by_label(comm, labels, *original.v1, subset.nodes.labels, 0)
                             : Buffer<double>();
  const Ranking ranking = rank_briefly({walk, options, unsaved, report, &replicator},
                                       original.solve(walk, options, start, report));
  if (!ranking.solution.converged) return {{}, ranking.solution.failure_reason};
  Buffer<double> keys = ranking.score(options.sort_by).sort_keys();
  for (double& key : keys) key = rounded(key, options.tie());
  return {network::values_by_label(comm, subset.nodes.labels, keys, labels, NAN)};
}

Replicates::Replicates(const Problem& problem, solve::Solution& solution)
    : _problem(problem),
      _solution(solution),
      _teams(problem.replicator->teams.value()),
      _original{_teams.count() > 1 ? problem.replicator->team_labels : problem.walk.network().nodes.labels,
                problem.replicator->network_options, problem.replicator->walk_options,
                are_solved_roughly(problem, solution) ? &solution.v1 : nullptr} {
  if (_teams.count() == 1) return;
  const parallel::Comm& comm = _teams.all();
  const network::Nodes& nodes = problem.walk.network().nodes;
  Buffer<double> numbers(nodes.size());
  std::iota(numbers.begin(), numbers.end(), static_cast<double>(nodes.first));
  numbers = network::values_by_label(comm, nodes.labels, numbers, _original.labels, 0);
  const std::vector<double> ends = comm.gather(static_cast<double>(nodes.first + count_of(nodes)));
  _router.emplace(comm, numbers.size(), [&](std::size_t k) { return parallel::part_of(ends, numbers[k]); });
  for (const double number : _router->send([&](std::size_t k) { return numbers[k]; }))
    _indices.push_back(static_cast<std::uint32_t>(number - static_cast<double>(nodes.first)));
  for (const Buffer<double>** vector :
       {&_original.walk_options.target_weights, &_original.walk_options.start_weights, &_original.v1}) {
    if (*vector != nullptr) *vector = &_copies.emplace_back(for_team(**vector));
  }
}

/// Returns the values of each team, for this rank's nodes in the walk. A team may have none. Collective.
std::vector<Buffer<double>> Replicates::from_teams(Buffer<double> values) const {
  std::vector<Buffer<double>> by_team(static_cast<std::size_t>(_teams.count()));
  if (_teams.count() == 1) {
    by_team[0] = std::move(values);
    return by_team;
  }
  const Buffer<double> arrived = _router->send([&](std::size_t k) { return values.empty() ? 0 : values[k]; });
  std::size_t k = 0;
  for (Buffer<double>& of_team : by_team) {
    of_team.resize(_problem.walk.size());
    for (const std::size_t end = k + of_team.size(); k < end; ++k) of_team[_indices[k]] = arrived[k];
  }
  return by_team;
}

void Replicates::for_each(const std::string& noun, std::int64_t count, std::int64_t& done, const Rank& rank,
                          const std::function<void(Buffer<double>)>& add) const {
  const runtime::Phase phase(_problem.report, noun + "s");
  const auto name = [&] { return fmt::format("{} {} of {}", noun, grouped(done + 1), grouped(count)); };
  if (done > 0) _problem.report.note("the checkpoint has {}", counted(done, noun));
  while (done < count && _solution.converged) {
    runtime::Report part(_problem.report, name(), static_cast<double>(done) / static_cast<double>(count));
    ReplicateScores own;
    const std::optional<Failure> error = parallel::Teams::attempt([&] {
      const std::int64_t number = done + _teams.index();
      if (number < count) own = rank(mix(_problem.options.seed, static_cast<std::uint64_t>(number)), part);
    });
    std::vector<Buffer<double>> by_team = from_teams(std::move(own.values));
    try {
      for (int team = 0; team < _teams.count() && done < count && _solution.converged; ++team) {
        _teams.rethrow(team, error);
        std::string failure = own.failure_reason;
        _teams.across().broadcast(failure, team);
        if (failure.empty()) {
          add(std::move(by_team[static_cast<std::size_t>(team)]));
          ++done;
        } else {
          _solution.converged = false;
          _solution.failure_reason = fmt::format(
              "{} did not converge, so the result has only the {}s before it: {}", name(), noun, failure);
        }
      }
    } catch (const CollectiveError& stopped) {
      if (stopped.status() == Exit::interrupted) _problem.checkpoint.save_if_due();
      throw;
    }
    _problem.checkpoint.save_if_due();
  }
  _problem.checkpoint.save();
}

}  // namespace temporank::scores
