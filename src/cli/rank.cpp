// The command `rank`. It reads the input once, builds the network for each window, and then solves and writes
// the results for each q.
#include "temporank/base/text.hpp"
#include "temporank/cli/data_warnings.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/cli/rank_outputs.hpp"
#include "temporank/cli/summary.hpp"
#include "temporank/cli/sweep.hpp"
#include "temporank/input/reader.hpp"
#include "temporank/network/node_weights.hpp"
#include "temporank/output/csv.hpp"
#include "temporank/output/edge_list.hpp"
#include "temporank/output/parquet_scores.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::cli {
namespace {

void require_window(const Command& command) {
  if (!command.window.empty()) return;
  reject_together(
      "--window is missing: it is the length of a snapshot, such as 5min or 1d; 'temporank inspect {}' "
      "suggests one",
      printable(command.files[0], 200));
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

/// What the runs of one command share. Its constructor and the methods that rank or write are collective.
class Sweep {
 public:
  /// Claims the outputs, and reads the table of --teleport-to.
  Sweep(const parallel::Comm& comm, const Command& command, const std::vector<input::Input>& inputs,
        runtime::Report& report)
      : _comm(comm), _command(command), _report(report), _result_options(command.result) {
    std::vector<std::string> all_inputs = _result_options.inputs = paths_of(inputs);
    if (!command.teleport_to.empty()) all_inputs.push_back(command.teleport_to);
    _outputs = claim_outputs(comm, command, all_inputs);
    if (!command.teleport_to.empty())
      _target_table = network::read_node_weights(comm, command.teleport_to, report);
  }

  /// Builds the network of the command's window with this index, and ranks it for each q.
  void rank_window(std::size_t index, input::Contacts contacts, const network::NetworkOptions& options) {
    const std::string halving_condition = contacts.halving_condition;
    network::Network network = network::partition_network(_comm, std::move(contacts), options, _report);
    std::optional<network::Shuffler> shuffler;
    if (_command.null.shuffles > 0) shuffler.emplace(network, options, _command.null.model);
    network::distribute_network(network, options, _report);
    warn_of_network(network, halving_condition, _report);
    solve::require_solvable(network, _command.walk.dangling == walk::Dangling::jump, _command.ranking.solve);
    walk::WalkOptions walk_options = _command.walk;
    Buffer<double> target_weights;
    if (_target_table) {
      target_weights = network::NodeWeights(*_target_table).for_nodes(network.nodes, _report);
      walk_options.target_weights = &target_weights;
      if (index + 1 == _command.windows.size()) _target_table.reset();
    }
    const walk::Steps steps = walk::build_steps(network, _report);
    report_network(network, steps,
                   _command.walk.dangling == walk::Dangling::stay && _command.teleport_to.empty(), _report);

    const ReportMark shared(_report);
    for (const double q : _command.q) {
      shared.go_back();
      walk_options.q = q;
      std::optional<runtime::Phase> phase(std::in_place, _report, "snapshots");
      const walk::Walk walk(network, steps, walk_options, _report);
      phase.reset();
      const std::string window =
          _command.windows.size() > 1 ? "window " + _command.windows[index] + ", " : "";
      rank_walk(walk, walk_options, shuffler, fmt::format("{}q = {}", window, q));
      _outputs.pop_front();
    }
  }

  /// Prints how stable the ranking was, and returns the exit status.
  Exit finish() const {
    report_sweep(_runs, _report);
    return _converged ? Exit::done : Exit::not_converged;
  }

 private:
  /// Ranks the nodes for one window and q, which messages call `name`.
  void rank_walk(const walk::Walk& walk, const walk::WalkOptions& walk_options,
                 const std::optional<network::Shuffler>& shuffler, const std::string& name) {
    OutputFiles& outputs = _outputs.front();
    const scores::RankingOptions& options = _command.ranking;
    const output::ResultFile file(walk, options, _result_options, outputs.result);
    solve::Checkpoint checkpoint(walk, outputs.checkpoint ? &*outputs.checkpoint : nullptr,
                                 _command.checkpoint_interval, _report);
    // The effective network may be refused for its size, so it comes before the solve.
    std::optional<scores::EffectiveSummary> effective;
    if (outputs.effective)
      effective = output::write_effective_network(walk, _command.effective, *outputs.effective, _report);
    scores::Ranking ranking = scores::rank_nodes(walk, options, checkpoint, _report);
    ranking.effective = effective;
    if (shuffler)
      add_null_model({walk_options, options.solve, ranking.average.temporank}, *shuffler, checkpoint,
                     ranking);
    report_ranking(walk, ranking, options.solve, _report);
    file.write(ranking, _report);
    publish(walk, ranking);
    print_top_table(walk, ranking, name);
    if (!ranking.solution.converged) {
      _converged = false;
      _report.warn("not converged to --tol {:g} at {}, and the result is marked so: {}",
                   options.solve.tolerance, name, ranking.solution.failure_reason);
    }
    if (is_sweep()) {
      _runs.push_back({ranking.solution.converged ? name : name + " (not converged)",
                       parallel::best_of(_comm, scores::sort_keys(ranking.column(options.sort_by)),
                                         walk.network().nodes.labels, options.overlap)});
    }
  }

  /// A shuffle that fails marks the whole result as not converged. If the data's own solve has failed, there
  /// is nothing to compare, and no shuffle is tried.
  void add_null_model(const scores::Observed& observed, const network::Shuffler& shuffler,
                      solve::Checkpoint& checkpoint, scores::Ranking& ranking) const {
    ranking.null = ranking.solution.converged
                       ? scores::compare_with_shuffles(observed, shuffler, _command.null, checkpoint, _report)
                       : scores::unknown_null_scores(observed.temporank.size(), _command.null);
    if (ranking.null->failure_reason.empty()) return;
    ranking.solution.converged = false;
    ranking.solution.failure_reason = ranking.null->failure_reason;
  }

  /// Writes the tables of scores, and gives all files their names only once all of them are written.
  void publish(const walk::Walk& walk, const scores::Ranking& ranking) {
    OutputFiles& outputs = _outputs.front();
    if (outputs.csv || outputs.parquet) {
      const runtime::Phase phase(_report, "csv");
      const output::SortedScores scores =
          output::sort_scores(_comm, walk.network().nodes.labels, ranking.columns(),
                              scores::sort_keys(ranking.column(_command.ranking.sort_by)), INT64_MAX);
      if (outputs.parquet) output::write_parquet(_comm, scores, *outputs.parquet);
      if (outputs.csv) output::write_csv(scores, *outputs.csv);
      if (outputs.csv) outputs.csv->finish();
    }
    outputs.result.publish();
    if (outputs.csv) outputs.csv->publish();
    if (outputs.parquet) outputs.parquet->publish();
    if (outputs.effective) outputs.effective->publish();
    _report.note("wrote '{}'", outputs.result.name());
  }

  /// Prints the best nodes, unless --top is 0 or another output goes to standard output.
  void print_top_table(const walk::Walk& walk, const scores::Ranking& ranking,
                       const std::string& name) const {
    const auto on_screen = [](const std::string& file) { return file == "-" || file == "/dev/stdout"; };
    if (_command.top == 0 || on_screen(_command.csv) || on_screen(_command.effective_file)) return;
    storage::TextOutput screen(_comm, "-");
    if (is_sweep()) screen.write(name + "\n");
    screen.write(top_table(walk, ranking, _command.ranking.sort_by, static_cast<std::size_t>(_command.top)));
    screen.finish();
  }

  bool is_sweep() const { return _command.windows.size() * _command.q.size() > 1; }

  parallel::Comm _comm;
  const Command& _command;
  runtime::Report& _report;
  output::ResultOptions _result_options;
  std::deque<OutputFiles> _outputs;  // of the runs that are still to come
  std::optional<network::NodeWeights> _target_table;
  std::vector<SweepRun> _runs;
  bool _converged = true;
};

}  // namespace

Exit run_rank(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  if (!command.checkpoint.empty()) runtime::defer_stop_signals();
  const std::vector<input::Input> inputs = input::find_inputs(comm, command.files, report);
  // For a table a missing window is refused before the reading. A converted file may hold snapshot files,
  // which need no window, so it is checked after loading.
  if (!command.read.has_no_times() && input::format_of(inputs[0]).has_times &&
      &input::format_of(inputs[0]) != &input::converted_format)
    require_window(command);
  Sweep sweep(comm, command, inputs, report);
  input::Contacts contacts = load_contacts(comm, command, inputs, report);
  if (contacts.snapshot_files == 0) require_window(command);
  const std::vector<network::NetworkOptions> options = network_options(comm, command, contacts, report);
  // A network consumes its contacts, so all but the last get a copy.
  const ReportMark shared(report);
  for (std::size_t k = 0; k + 1 < options.size(); ++k) {
    sweep.rank_window(k, contacts, options[k]);
    shared.go_back();
  }
  sweep.rank_window(options.size() - 1, std::move(contacts), options.back());
  return sweep.finish();
}

}  // namespace temporank::cli
