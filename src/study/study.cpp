// The loops over windows, periods and q, and the notes on what the runs share.
#include "temporank/study/study.hpp"

#include "temporank/input/reader.hpp"
#include "temporank/input/text/label_table.hpp"
#include "temporank/output/edge_list.hpp"
#include "temporank/parallel/best.hpp"
#include "temporank/scores/replicates.hpp"
#include "temporank/study/data_warnings.hpp"
#include "temporank/study/loading.hpp"
#include "temporank/study/outputs.hpp"
#include "temporank/study/periods.hpp"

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

/// What the tables by label give the nodes of one network.
struct NodeData {
  Buffer<double> target_weights;
  Buffer<double> start_weights;
  std::optional<scores::NodeGroups> groups;
};

/// One network of a study, and where its results go.
struct Part {
  std::size_t window;                // its index
  std::deque<OutputFiles>& outputs;  // its own files, for all windows and q
  const Period* period = nullptr;
};

/// What the runs of a study share. Its constructor and the methods that rank are collective.
class Study {
 public:
  /// Claims the outputs, and reads the tables, so that a mistake in either shows before the long work.
  Study(const parallel::Comm& comm, const Settings& settings, const std::vector<input::Input>& inputs,
        runtime::Report& report, const std::function<void(Run)>& take)
      : _comm(comm),
        _settings(settings),
        _report(report),
        _take(take),
        _options(settings.ranking),
        _result_options(settings.result) {
    const std::string start_table = settings.start == "uniform" ? "" : settings.start;
    _inputs = _result_options.inputs = paths_of(inputs);
    _inputs.insert(_inputs.end(), {settings.teleport_to, start_table, settings.groups, settings.read.merge});
    std::erase(_inputs, "");
    _outputs = claim_outputs(comm, settings, 0, _inputs);
    if (!settings.period.empty()) claim_outputs(comm, settings, 1, _inputs);
    if (!settings.teleport_to.empty())
      _target_table = network::read_node_weights(comm, "teleport-to", settings.teleport_to, report);
    if (!start_table.empty()) _start_table = network::read_node_weights(comm, "start", start_table, report);
    if (!settings.groups.empty()) _group_table.emplace(comm, settings.groups, report);
  }

  /// Does all runs, and returns whether they have converged.
  bool rank(Data data) {
    if (data.teleport_to) _target_table = std::move(data.teleport_to);
    const std::vector<network::NetworkOptions> options =
        network_options(_comm, _settings, data.contacts, _report);
    if (!_settings.period.empty()) {
      rank_periods(std::move(data.contacts), options);
      return _converged;
    }
    // A network consumes its contacts, so all but the last get a copy.
    const ReportMark shared(_report);
    for (std::size_t k = 0; k + 1 < options.size(); ++k) {
      rank_network({k, _outputs}, data.contacts, options[k]);
      shared.go_back();
    }
    rank_network({options.size() - 1, _outputs}, std::move(data.contacts), options.back());
    note_stability(_runs, _report);
    return _converged;
  }

 private:
  void rank_periods(input::Contacts contacts, std::vector<network::NetworkOptions> options) {
    if (contacts.kind == input::RowKind::events)
      network::pair_events(_comm, contacts, options[0].directed, _report);
    _options.rows_in_study = input::count_rows(_comm, contacts);
    std::vector<std::vector<Period>> periods;
    periods.reserve(options.size());
    for (const network::NetworkOptions& one : options)
      periods.push_back(cut_into_periods(_comm, _settings, contacts, one.windows));
    const std::vector<input::Batch> rows = std::exchange(contacts.batches, {});
    _series.resize(_settings.runs());
    const ReportMark shared(_report);
    for (std::size_t window = 0; window < options.size(); ++window) {
      for (const Period& period : periods[window]) {
        shared.go_back();
        input::Contacts own = contacts_of(period, contacts, rows);
        const bool is_empty = input::count_rows(_comm, own) == 0;
        _report.note("{}{}", period.name(contacts), is_empty ? ", has no contacts, and is skipped" : ":");
        if (is_empty) continue;
        std::deque<OutputFiles> outputs = claim_outputs(_comm, _settings, period.number, _inputs);
        if (contacts.snapshot_files == 0) options[window].windows = period.windows;
        rank_network({window, outputs, &period}, std::move(own), options[window]);
      }
    }
    if (_ranked == 0)
      reject_together("no period could be ranked; check {} and {}", option("from"), option("until"));
    for (std::size_t k = 0; k < _series.size(); ++k) {
      _outputs[k].publish_scores();
      _series[k].summarise(_series.size() > 1 ? run_name(k) : "", _options, _report);
    }
  }

  /// The window and the q of the run with this index in `output_names`.
  std::string run_name(std::size_t index) const {
    const std::size_t count = _settings.q.size();
    return fmt::format(
        "{}q = {}", _settings.windows.size() > 1 ? "window " + _settings.windows[index / count] + ", " : "",
        _settings.q[index % count]);
  }

  /// Looks the nodes up in the tables, and refuses a table that has none of them.
  NodeData node_data(const network::Nodes& nodes) {
    NodeData data;
    if (_target_table) data.target_weights = network::NodeWeights(*_target_table).for_nodes(nodes, _report);
    if (_start_table) data.start_weights = network::NodeWeights(*_start_table).for_nodes(nodes, _report);
    if (!_group_table) return data;
    data.groups.emplace(_comm, _group_table->groups_of(nodes.labels), _group_table->fingerprint());
    if (!_group_table->found_any())
      reject_together("{} '{}' has {}, so no node is in a group; labels are text, so 7 and 07 differ",
                      option("groups"), printable(_settings.groups, 200), _group_table->coverage());
    return data;
  }

  /// A period may lack nodes that the user has named. It is then ranked without following them, or not at all
  /// if no walker has a node to start or land on.
  std::optional<NodeData> node_data(const Period& period, const network::Nodes& nodes) {
    _options.followed = _settings.ranking.followed;
    std::erase_if(_options.followed, [&](const std::string& label) {
      bool found = false;
      for (std::size_t i = 0; i < nodes.size() && !found; ++i) found = nodes.labels[i] == label;
      if (_comm.any(found)) return false;
      _report.warn("period {} has no node '{}' to follow", period.number, printable(label));
      return true;
    });
    try {
      return node_data(nodes);
    } catch (const CollectiveError& error) {
      if (error.status() != Exit::bad_input) throw;
      _report.warn("period {} is skipped: {}", period.number, error.message());
      return {};
    }
  }

  /// Builds one network, and ranks it for each q.
  void rank_network(const Part& part, input::Contacts contacts, const network::NetworkOptions& options) {
    const std::string halving_condition = contacts.halving_condition;
    scores::Replicator replicator{options, _settings.walk};
    const auto built = std::make_shared<WindowedNetwork>(WindowedNetwork{
        scores::build_with_replicator(_comm, std::move(contacts), _options, replicator, _report)});
    network::Network& network = built->network;
    warn_of_network(network, halving_condition, _report);
    solve::require_solvable(network, _settings.walk.dangling, _options.solve);
    const std::optional<NodeData> data =
        part.period != nullptr ? node_data(*part.period, network.nodes) : node_data(network.nodes);
    if (!data) return;
    walk::WalkOptions& walk_options = replicator.walk_options;
    if (_target_table) walk_options.target_weights = &data->target_weights;
    if (_start_table) walk_options.start_weights = &data->start_weights;
    if (part.period == nullptr && part.window + 1 == _settings.windows.size()) {
      _target_table.reset();
      _start_table.reset();
      _group_table.reset();
    }
    built->steps = walk::build_steps(network, _report);
    note_network(network, built->steps,
                 walk_options.dangling == walk::Dangling::stay && walk_options.target_weights == nullptr &&
                     walk_options.start_weights == nullptr,
                 _report);
    const ReportMark shared(_report);
    for (std::size_t k = 0; k < _settings.q.size(); ++k) {
      shared.go_back();
      walk_options.q = _settings.q[k];
      const std::size_t index = part.window * _settings.q.size() + k;
      std::optional<runtime::Phase> phase(std::in_place, _report, "snapshots");
      Run run{
          (part.period != nullptr ? fmt::format("period {}, ", part.period->number) : "") + run_name(index),
          built, std::make_unique<walk::Walk>(network, built->steps, walk_options, _report)};
      phase.reset();
      run.ranking = rank_walk(*run.walk, replicator, data->groups ? &*data->groups : nullptr, part, index);
      ++_ranked;
      record(run);
      _take(std::move(run));
    }
  }

  /// Ranks the nodes of one run, and writes its files. The result comes first, so that it is safe if the disk
  /// of another file is full.
  scores::Ranking rank_walk(const walk::Walk& walk, const scores::Replicator& replicator,
                            const scores::NodeGroups* groups, const Part& part, std::size_t index) {
    const network::Network& network = walk.network();
    OutputFiles& outputs = part.outputs[index];
    std::optional<output::ResultFile> file;
    if (outputs.result) file.emplace(walk, _options, _result_options, *outputs.result);
    solve::Checkpoint checkpoint(walk, outputs.checkpoint ? &*outputs.checkpoint : nullptr,
                                 _settings.checkpoint_interval, _report);
    // The effective network may be refused for its size, so it comes before the solve.
    std::optional<scores::EffectiveSummary> effective;
    if (outputs.effective)
      effective = output::write_effective_network(walk, _settings.effective, *outputs.effective, _report);
    scores::Ranking ranking = scores::rank_nodes({walk, _options, checkpoint, _report, &replicator, groups});
    if (effective) {
      _report.note("effective network: {} written; reachability {:.4g}", counted(effective->links, "link"),
                   effective->reachability);
      ranking.attributes["effective_links"] = effective->links;
      ranking.attributes["reachability"] = effective->reachability;
    }
    if (part.period != nullptr) _series[index].add(*part.period, network, _options, ranking);
    if (file && outputs.result) {
      file->write(ranking, _report);
      outputs.result->publish();
      _report.note("wrote '{}'", outputs.result->name());
    }
    if (outputs.effective) outputs.effective->publish();
    outputs.add_scores(network, ranking, _options.sort_by, {}, _report);
    outputs.publish_scores();
    if (part.period != nullptr) {
      const input::PeriodColumns columns{part.period->number, part.period->start, network.windows.clock};
      _outputs[index].add_scores(network, ranking, _options.sort_by, columns, _report);
    }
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
    if (_settings.runs() == 1 || !_settings.period.empty()) return;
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
  scores::RankingOptions _options;  // those of the settings, as they apply to the current period
  output::ResultOptions _result_options;
  std::vector<std::string> _inputs;  // all files that no output may replace
  std::deque<OutputFiles> _outputs;  // those that are not a single period's
  std::optional<network::NodeWeights> _target_table;
  std::optional<network::NodeWeights> _start_table;
  std::optional<input::GroupTable> _group_table;
  std::vector<PeriodSeries> _series;  // for each window and q
  std::int64_t _ranked = 0;
  std::vector<SweepRun> _runs;
  bool _converged = true;
};

}  // namespace

bool run_study(const parallel::Comm& comm, const Settings& settings, runtime::Report& report,
               const std::function<void(Run)>& take, std::optional<Data> data) {
  if (data) {
    data->contacts = input::merge_nodes(comm, std::move(data->contacts), settings.read, report);
    return Study(comm, settings, {}, report, take).rank(std::move(*data));
  }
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
