// The loops over windows and q, and the notes on what the runs share.
#include "temporank/study/study.hpp"

#include "temporank/input/reader.hpp"
#include "temporank/output/edge_list.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/scores/replicates.hpp"
#include "temporank/study/data_warnings.hpp"
#include "temporank/study/loading.hpp"
#include "temporank/study/outputs.hpp"

namespace temporank::study {
namespace {

void require_window(const Settings& settings) {
  if (!settings.window.empty()) return;
  reject_together(
      "{} is missing: it is the length of a snapshot, such as 5min or 1d; 'temporank inspect {}' suggests "
      "one",
      option("window"), printable(settings.files[0], 200));
}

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

struct SweepRun {
  std::string name;
  std::vector<parallel::Ranked> best;
  std::string reliability;
};

/// Those of `nodes` that are among `others` too.
std::vector<parallel::Ranked> shared_with(std::vector<parallel::Ranked> nodes,
                                          const std::vector<parallel::Ranked>& others) {
  std::set<std::string_view> labels;
  for (const parallel::Ranked& node : others) labels.insert(node.label);
  std::erase_if(nodes, [&](const parallel::Ranked& node) { return !labels.contains(node.label); });
  return nodes;
}

/// Notes each run's reliability, how many of its best nodes it shares with the first and with the one before,
/// and the nodes that all have. Nodes are matched by label, because each window has a partition of its own.
void note_stability(const std::vector<SweepRun>& runs, runtime::Report& report) {
  if (runs.size() < 2) return;
  const std::size_t top = runs[0].best.size();
  report.note("{:<42}{:>16}{:>22}{:>13}", fmt::format("stability: the top {} shared", top), "with the first",
              "with the one before", "reliability");
  report.note("  {:<78}{:>13}", runs[0].name, runs[0].reliability);
  std::vector<parallel::Ranked> always = runs[0].best;
  for (std::size_t k = 1; k < runs.size(); ++k) {
    report.note("  {:<40}{:>16}{:>22}{:>13}", runs[k].name, shared_with(runs[k].best, runs[0].best).size(),
                shared_with(runs[k].best, runs[k - 1].best).size(), runs[k].reliability);
    always = shared_with(std::move(always), runs[k].best);
  }
  constexpr std::size_t most_named = 10;
  const std::size_t count = always.size();
  always.resize(std::min(count, most_named));
  report.note("in the top {} of all {} runs: {}{}", top, runs.size(),
              count == 0 ? "none" : parallel::quoted_labels(always),
              count > most_named ? fmt::format(" and {} more", count - most_named) : "");
}

/// The warnings and timings up to some point. Each result records those of the work that it shares with
/// others, and its own, but not those of an earlier result.
class ReportMark {
 public:
  explicit ReportMark(runtime::Report& report)
      : _report(report), _warnings(report.warnings()), _phases(report.phases()) {}
  void go_back() const {
    _report.warnings() = _warnings;
    _report.phases() = _phases;
  }

 private:
  runtime::Report& _report;
  std::vector<std::string> _warnings;
  std::vector<std::pair<std::string, double>> _phases;
};

/// What the runs of a study share. Its constructor and the methods that rank are collective.
class Study {
 public:
  /// Claims the outputs, and reads the table of where walkers teleport to.
  Study(const parallel::Comm& comm, const Settings& settings, const std::vector<input::Input>& inputs,
        runtime::Report& report, const std::function<void(Run)>& take)
      : _comm(comm), _settings(settings), _report(report), _take(take), _result_options(settings.result) {
    std::vector<std::string> all_inputs = _result_options.inputs = paths_of(inputs);
    if (!settings.teleport_to.empty()) all_inputs.push_back(settings.teleport_to);
    _outputs = claim_outputs(comm, settings, all_inputs);
    if (!settings.teleport_to.empty())
      _target_table = network::read_node_weights(comm, settings.teleport_to, report);
  }

  /// Does all runs, and returns whether they have converged.
  bool rank(Data data) {
    if (data.teleport_to) _target_table = std::move(data.teleport_to);
    const std::vector<network::NetworkOptions> options =
        network_options(_comm, _settings, data.contacts, _report);
    // A network consumes its contacts, so all but the last get a copy.
    const ReportMark shared(_report);
    for (std::size_t k = 0; k + 1 < options.size(); ++k) {
      rank_window(k, data.contacts, options[k]);
      shared.go_back();
    }
    rank_window(options.size() - 1, std::move(data.contacts), options.back());
    note_stability(_runs, _report);
    return _converged;
  }

 private:
  /// Builds the network of the window with this index, and ranks it for each q.
  void rank_window(std::size_t index, input::Contacts contacts, const network::NetworkOptions& options) {
    const std::string halving_condition = contacts.halving_condition;
    scores::Replicator replicator{options, _settings.walk};
    const auto built = std::make_shared<WindowedNetwork>(WindowedNetwork{
        scores::build_with_replicator(_comm, std::move(contacts), _settings.ranking, replicator, _report)});
    network::Network& network = built->network;
    warn_of_network(network, halving_condition, _report);
    solve::require_solvable(network, _settings.walk.dangling, _settings.ranking.solve);
    walk::WalkOptions& walk_options = replicator.walk_options;
    Buffer<double> target_weights;
    if (_target_table) {
      target_weights = network::NodeWeights(*_target_table).for_nodes(network.nodes, _report);
      walk_options.target_weights = &target_weights;
      if (index + 1 == _settings.windows.size()) _target_table.reset();
    }
    built->steps = walk::build_steps(network, _report);
    note_network(network, built->steps,
                 walk_options.dangling == walk::Dangling::stay && walk_options.target_weights == nullptr,
                 _report);

    const ReportMark shared(_report);
    for (const double q : _settings.q) {
      shared.go_back();
      walk_options.q = q;
      const std::string window =
          _settings.windows.size() > 1 ? "window " + _settings.windows[index] + ", " : "";
      std::optional<runtime::Phase> phase(std::in_place, _report, "snapshots");
      Run run{fmt::format("{}q = {}", window, q), built,
              std::make_unique<walk::Walk>(network, built->steps, walk_options, _report)};
      phase.reset();
      run.ranking = rank_walk(*run.walk, replicator, _outputs.front());
      _outputs.pop_front();
      record(run);
      _take(std::move(run));
    }
  }

  /// Ranks the nodes of one run, and writes its files.
  scores::Ranking rank_walk(const walk::Walk& walk, const scores::Replicator& replicator,
                            OutputFiles& outputs) {
    const scores::RankingOptions& options = _settings.ranking;
    std::optional<output::ResultFile> file;
    if (outputs.result) file.emplace(walk, options, _result_options, *outputs.result);
    solve::Checkpoint checkpoint(walk, outputs.checkpoint ? &*outputs.checkpoint : nullptr,
                                 _settings.checkpoint_interval, _report);
    // The effective network may be refused for its size, so it comes before the solve.
    std::optional<scores::EffectiveSummary> effective;
    if (outputs.effective)
      effective = output::write_effective_network(walk, _settings.effective, *outputs.effective, _report);
    scores::Ranking ranking = scores::rank_nodes({walk, options, checkpoint, _report, &replicator});
    if (effective) {
      _report.note("effective network: {} written; reachability {:.4g}", counted(effective->links, "link"),
                   effective->reachability);
      ranking.attributes["effective_links"] = effective->links;
      ranking.attributes["reachability"] = effective->reachability;
    }
    if (file) file->write(ranking, _report);
    outputs.publish(walk.network(), ranking, options.sort_by, _report);
    return ranking;
  }

  /// Warns if the run has not converged, and keeps its best nodes if there are other runs to compare it with.
  void record(const Run& run) {
    const scores::RankingOptions& options = _settings.ranking;
    const solve::Solution& solution = run.ranking.solution;
    if (!solution.converged) {
      _converged = false;
      _report.warn("not converged to {} at {}, and the result is marked so: {}",
                   option("tol", fmt::format("{:g}", options.solve.tolerance)), run.name,
                   solution.failure_reason);
    }
    if (_settings.runs() == 1) return;
    const auto reliability = run.ranking.attributes.find("reliability");
    _runs.push_back({solution.converged ? run.name : run.name + " (not converged)",
                     run.ranking.best(run.walk->network(), options.sort_by, options.top),
                     reliability == run.ranking.attributes.end()
                         ? "-"
                         : fmt::format("{:.2f}", std::get<double>(reliability->second))});
  }

  parallel::Comm _comm;
  const Settings& _settings;
  runtime::Report& _report;
  const std::function<void(Run)>& _take;
  output::ResultOptions _result_options;
  std::deque<OutputFiles> _outputs;  // of the runs that are still to come
  std::optional<network::NodeWeights> _target_table;
  std::vector<SweepRun> _runs;
  bool _converged = true;
};

}  // namespace

bool run_study(const parallel::Comm& comm, const Settings& settings, runtime::Report& report,
               const std::function<void(Run)>& take, std::optional<Data> data) {
  if (data) return Study(comm, settings, {}, report, take).rank(std::move(*data));
  const std::vector<input::Input> inputs = input::find_inputs(comm, settings.files, report);
  // For a table a missing window is refused before the reading. A converted file may hold snapshot files,
  // which need no window, so it is checked after loading.
  if (!settings.read.has_no_times() && input::format_of(inputs[0]).has_times &&
      &input::format_of(inputs[0]) != &input::converted_format)
    require_window(settings);
  Study study(comm, settings, inputs, report, take);
  input::Contacts contacts = load_contacts(comm, settings, inputs, report);
  if (contacts.snapshot_files == 0) require_window(settings);
  return study.rank({std::move(contacts)});
}

}  // namespace temporank::study
