// The notes on a network, the look-ups in the tables, and the order of a run's work.
#include "temporank/study/ranker.hpp"

#include "temporank/output/edge_list.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/scores/replicates.hpp"
#include "temporank/study/data_warnings.hpp"
#include "temporank/study/loading.hpp"

namespace temporank::study {
namespace {

/// Notes the size of the network, its snapshots, its components and, on several ranks, its partition. Warns
/// if a hub unbalances the ranks. `uniform_masses` says that each component keeps the share of the walkers
/// that a uniform start gives it.
void note_network(const network::Network& network, const walk::Steps& steps, bool uniform_masses,
                  runtime::Report& report) {
  const network::Windows& windows = network.windows;
  report.note("network: {}, {}{}{}; dropped: {}", counted(network.nodes.total, "node"),
              counted(network.contacts, "contact"), network.directed ? ", directed" : "",
              network.repeats == network::Repeats::once ? ", repeats in a snapshot counted once" : "",
              dropped_text(network.dropped, network.rows_outside));
  report.note(
      "snapshots: {}{}; {} with contacts{}", grouped(windows.count),
      network.snapshot_files
          ? ""
          : fmt::format(" of {} from {}", windows.length_text(), time_text(windows.origin, windows.clock)),
      grouped(network.busy_snapshots),
      windows.skipped > 0 ? fmt::format(", after {} without were left out", grouped(windows.skipped)) : "");
  report.note("components: {}{}", components_text(network.nodes),
              network.nodes.components > 1 && uniform_masses ? "; each keeps the mass n/N" : "");
  if (network.comm.size() == 1) return;
  const walk::Traffic& traffic = steps.traffic;
  report.note(
      "partition: {} ranks, imbalance {:.2f}, cut {:.0f}%; a cycle has {}, and a rank sends up to {}, {}",
      network.comm.size(), traffic.imbalance, 100 * traffic.cut, counted(traffic.rounds, "round"),
      counted(traffic.messages, "message"), bytes_text(static_cast<double>(traffic.bytes)));
  if (traffic.imbalance > 1.5 && network.contacts > 100'000) {
    report.warn("a hub gives one rank {:.1f} times the mean work, so more ranks will not be faster",
                traffic.imbalance);
  }
}

std::string start_table(const Settings& settings) {
  return settings.start == "uniform" ? "" : settings.start;
}

}  // namespace

std::vector<std::string> NodeTables::files(const Settings& settings) {
  return {settings.teleport_to, start_table(settings), settings.groups};
}

NodeTables::NodeTables(const parallel::Comm& comm, const Settings& settings, runtime::Report& report) {
  if (!settings.teleport_to.empty())
    target = network::read_node_weights(comm, "teleport-to", settings.teleport_to, report);
  if (!start_table(settings).empty())
    start = network::read_node_weights(comm, "start", settings.start, report);
  if (!settings.groups.empty()) groups.emplace(comm, settings.groups, report);
}

Ranker::Ranker(const parallel::Comm& comm, const Settings& settings,
               const output::ResultOptions& result_options, NodeTables tables, std::int64_t rows_in_study,
               runtime::Report& report)
    : _comm(comm),
      _settings(settings),
      _result_options(result_options),
      _tables(std::move(tables)),
      _report(report),
      _before_networks(report),
      _options(settings.ranking) {
  _options.rows_in_study = rows_in_study;
}

/// Looks the nodes up in the tables, and refuses a table that has none of them.
void Ranker::look_up_nodes(const network::Nodes& nodes) {
  if (_tables.target) _target_weights = network::NodeWeights(*_tables.target).for_nodes(nodes, _report);
  if (_tables.start) _start_weights = network::NodeWeights(*_tables.start).for_nodes(nodes, _report);
  if (!_tables.groups) return;
  _groups.emplace(_comm, _tables.groups->groups_of(nodes.labels), _tables.groups->fingerprint());
  if (!_tables.groups->found_any())
    reject_together("{} '{}' has {}, so no node is in a group; labels are text, so 7 and 07 differ",
                    option("groups"), printable(_settings.groups, 200), _tables.groups->coverage());
}

/// A period may lack nodes that the user has named. It is then ranked without following them. If no walker
/// has a node to start or land on, it is not ranked at all, and this returns false.
bool Ranker::look_up_nodes(const Period& period, const network::Nodes& nodes) {
  _options.followed = _settings.ranking.followed;
  std::erase_if(_options.followed, [&](const std::string& label) {
    bool found = false;
    for (std::size_t i = 0; i < nodes.size() && !found; ++i) found = nodes.labels[i] == label;
    if (_comm.any(found)) return false;
    _report.warn("period {} has no node '{}' to follow", period.number, printable(label));
    return true;
  });
  try {
    look_up_nodes(nodes);
  } catch (const CollectiveError& error) {
    if (error.status() != Exit::bad_input) throw;
    _report.warn("period {} is skipped: {}", period.number, error.message());
    return false;
  }
  return true;
}

void Ranker::build(input::Contacts contacts, const network::NetworkOptions& options, const Period* period,
                   bool last) {
  _before_networks.go_back();
  _built.reset();
  scores::Replicator& replicator = _replicator.emplace(scores::Replicator{options, _settings.walk});
  if (period != nullptr) {
    const bool is_empty = input::count_rows(_comm, contacts) == 0;
    _report.note("{}{}", period->name(contacts), is_empty ? ", has no contacts, and is skipped" : ":");
    if (is_empty) return;
    if (contacts.snapshot_files == 0) replicator.network_options.windows = period->windows;
  }
  const std::string halving_condition = contacts.halving_condition;
  auto built = std::make_shared<WindowedNetwork>(WindowedNetwork{
      scores::build_with_replicator(_comm, std::move(contacts), _options, replicator, _report)});
  network::Network& network = built->network;
  warn_of_network(network, halving_condition, _report);
  solve::require_solvable(network, _settings.walk.dangling, _options.solve);
  if (period == nullptr) {
    look_up_nodes(network.nodes);
  } else if (!look_up_nodes(*period, network.nodes)) {
    return;
  }
  walk::WalkOptions& walk_options = replicator.walk_options;
  if (_tables.target) walk_options.target_weights = &_target_weights;
  if (_tables.start) walk_options.start_weights = &_start_weights;
  if (last) {
    _tables.target.reset();
    _tables.start.reset();
    _tables.groups.reset();
  }
  built->steps = walk::build_steps(network, _report);
  runtime::return_free_memory();
  note_network(network, built->steps,
               walk_options.dangling == walk::Dangling::stay && walk_options.target_weights == nullptr &&
                   walk_options.start_weights == nullptr,
               _report);
  _built = std::move(built);
  _before_runs.emplace(_report);
}

Run Ranker::rank(std::string name, double q, RunFiles& files) {
  _before_runs.value().go_back();
  scores::Replicator& replicator = _replicator.value();
  replicator.walk_options.q = q;
  Run run{std::move(name), _built};
  {
    const runtime::Phase phase(_report, "snapshots");
    run.walk = std::make_unique<walk::Walk>(_built->network, _built->steps, replicator.walk_options, _report);
  }
  const walk::Walk& walk = *run.walk;
  if (files.result) _file.emplace(walk, _options, _result_options, *files.result);
  solve::Checkpoint checkpoint(walk, files.checkpoint ? &*files.checkpoint : nullptr,
                               _settings.checkpoint_interval, _report);
  // The effective network may be refused for its size, so it comes before the solve.
  std::optional<scores::EffectiveSummary> effective;
  if (files.effective)
    effective = output::write_effective_network(walk, _settings.effective, *files.effective, _report);
  run.ranking =
      scores::rank_nodes({walk, _options, checkpoint, _report, &replicator, _groups ? &*_groups : nullptr});
  if (effective) {
    _report.note("effective network: {} written; reachability {:.4g}", counted(effective->links, "link"),
                 effective->reachability);
    run.ranking.attributes["effective_links"] = effective->links;
    run.ranking.attributes["reachability"] = effective->reachability;
  }
  return run;
}

void Ranker::write(const Run& run, RunFiles& files) {
  if (_file && files.result) {
    _file->write(run.ranking, _report);
    _file.reset();
    files.result->publish();
    _report.note("wrote '{}'", files.result->name());
  }
  if (files.effective) files.effective->publish();
}

}  // namespace temporank::study
