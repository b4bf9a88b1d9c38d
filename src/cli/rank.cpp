// The command `rank`. It reads the input and builds the network once, as nothing in that depends on q, and
// then solves and writes the results for each q.
#include <deque>

#include "temporank/base/text.hpp"
#include "temporank/cli/data_warnings.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/cli/summary.hpp"
#include "temporank/contacts/reader.hpp"
#include "temporank/network/node_weights.hpp"
#include "temporank/results/csv.hpp"
#include "temporank/results/edge_list.hpp"
#include "temporank/results/parquet_scores.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/tables/parquet.hpp"

namespace temporank::cli {
namespace {

/// The names of the files for one q. An empty name means that the file is not wanted.
struct OutputNames {
  std::string result;
  std::string csv;
  std::string effective;
  std::string checkpoint;
  std::string parquet;
};

/// Puts `q`, as the user typed it, for each {q} in the names. With several q, it refuses a name without {q},
/// as their files would overwrite each other.
OutputNames names_for(const Command& command, const std::string& q) {
  const bool several_q = command.q.size() > 1;
  const auto fill = [&](const char* option, std::string name) {
    if (several_q && !name.empty() && name.find("{q}") == std::string::npos) {
      reject_together("{} '{}': with several q, put {{q}} in the name, as in 'run-{{q}}'", option, name);
    }
    for (std::size_t position = 0; (position = name.find("{q}", position)) != std::string::npos;)
      name.replace(position, 3, q);
    return name;
  };
  const char* default_name = several_q ? "temporank-q{q}.h5" : "temporank.h5";
  return {fill("-o", command.output.empty() ? default_name : command.output), fill("--csv", command.csv),
          fill("--effective", command.effective_file), fill("--checkpoint", command.checkpoint),
          fill("--parquet", command.parquet)};
}

/// The claims on the files for one q. The constructor is collective.
struct OutputFiles {
  OutputFiles(const parallel::Comm& comm, const OutputNames& names) : result(comm, names.result) {
    if (!names.csv.empty()) csv.emplace(comm, names.csv);
    if (!names.effective.empty()) effective.emplace(comm, names.effective);
    if (!names.checkpoint.empty()) checkpoint.emplace(comm, names.checkpoint);
    if (!names.parquet.empty()) {
      comm.on_root([&] { tables::require_parquet(names.parquet); });
      parquet.emplace(comm, names.parquet);
    }
  }
  storage::Output result;
  std::optional<storage::TextOutput> csv;
  std::optional<storage::TextOutput> effective;
  std::optional<storage::Output> checkpoint;
  std::optional<storage::Output> parquet;
};

/// Claims the files for every q before any work, so that a name which is taken or cannot be written is
/// refused at once. The result is a deque because a claim cannot be moved. Collective.
std::deque<OutputFiles> claim_outputs(const parallel::Comm& comm, const Command& command,
                                      const std::vector<std::string>& inputs) {
  std::vector<OutputNames> names;
  std::vector<std::string> all;
  for (const std::string& q : command.q_texts) {
    const OutputNames& one = names.emplace_back(names_for(command, q));
    all.insert(all.end(), {one.result, one.csv, one.effective, one.checkpoint, one.parquet});
  }
  if (std::ranges::count(all, "-") > 1)
    reject_together("only one output can go to standard output; name a file for the other");
  storage::require_distinct(comm, all, inputs);
  std::deque<OutputFiles> outputs;
  for (const OutputNames& one : names) outputs.emplace_back(comm, one);
  return outputs;
}

void require_window(const Command& command) {
  if (!command.window.empty()) return;
  reject_together(
      "--window is missing: it is the length of a snapshot, such as 5min or 1d; 'temporank inspect {}' "
      "suggests one",
      printable(command.files[0], 200));
}

/// Prints the best nodes, unless --top is 0 or another output goes to standard output. Collective.
void print_top_table(const walk::Walk& walk, const Command& command, const analysis::Ranking& ranking) {
  const auto on_screen = [](const std::string& name) { return name == "-" || name == "/dev/stdout"; };
  if (command.top > 0 && !on_screen(command.csv) && !on_screen(command.effective_file)) {
    storage::TextOutput screen(walk.comm(), "-");
    if (command.q.size() > 1) screen.write(fmt::format("q = {}\n", walk.q()));
    screen.write(top_table(walk, ranking, command.ranking.sort_by, static_cast<std::size_t>(command.top)));
    screen.finish();
  }
}

/// Ranks the nodes for one q, writes all its files, and returns whether the solve converged. The results are
/// published only once all of them are written. Collective.
bool rank_and_write(const walk::Walk& walk, const Command& command, const results::ResultOptions& options,
                    OutputFiles& outputs, runtime::Report& report) {
  const parallel::Comm& comm = walk.comm();
  const results::ResultFile file(walk, command.ranking, options, outputs.result);
  solve::Checkpoint checkpoint(walk, outputs.checkpoint ? &*outputs.checkpoint : nullptr,
                               command.checkpoint_interval, report);
  // The effective network may be refused for its size, so it comes before the solve.
  std::optional<analysis::EffectiveSummary> effective;
  if (outputs.effective)
    effective = results::write_effective_network(walk, command.effective, *outputs.effective, report);
  analysis::Ranking ranking = analysis::rank_nodes(walk, command.ranking, checkpoint, report);
  ranking.effective = effective;
  report_ranking(walk, ranking, command.ranking.solve, report);

  file.write(ranking, report);
  if (outputs.csv || outputs.parquet) {
    const runtime::Phase phase(report, "csv");
    const results::SortedScores scores =
        results::sort_scores(comm, walk.network().nodes.labels, ranking.columns(),
                             ranking.column(command.ranking.sort_by).values, INT64_MAX);
    if (outputs.parquet) results::write_parquet(comm, scores, *outputs.parquet);
    if (outputs.csv) results::write_csv(scores, *outputs.csv);
    if (outputs.csv) outputs.csv->finish();
  }
  outputs.result.publish();
  if (outputs.csv) outputs.csv->publish();
  if (outputs.parquet) outputs.parquet->publish();
  if (outputs.effective) outputs.effective->publish();
  report.note("wrote '{}'", outputs.result.name());
  print_top_table(walk, command, ranking);
  if (!ranking.solution.converged) {
    report.warn("not converged to --tol {:g} at q = {}, and the result is marked so: {}",
                command.ranking.solve.tolerance, walk.q(), ranking.solution.failure_reason);
  }
  return ranking.solution.converged;
}

}  // namespace

Exit run_rank(const parallel::Comm& comm, const Command& command, runtime::Report& report) {
  if (!command.checkpoint.empty()) runtime::defer_stop_signals();
  const std::vector<bytes::Input> inputs = bytes::find_inputs(comm, command.files, report);
  // For a table a missing window is refused before the reading. A converted file may hold snapshot files,
  // which need no window, so it is checked after loading.
  if (!command.read.has_no_times() && contacts::format_of(inputs[0]).has_times &&
      &contacts::format_of(inputs[0]) != &contacts::converted_format)
    require_window(command);
  results::ResultOptions options = command.result;
  options.inputs = paths_of(inputs);
  std::vector<std::string> all_inputs = options.inputs;
  if (!command.teleport_to.empty()) all_inputs.push_back(command.teleport_to);
  std::deque<OutputFiles> outputs = claim_outputs(comm, command, all_inputs);
  std::optional<network::NodeWeights> target_table;
  if (!command.teleport_to.empty())
    target_table = network::read_node_weights(comm, command.teleport_to, report);

  contacts::Contacts contacts = load_contacts(comm, command, inputs, report);
  if (contacts.snapshot_files == 0) require_window(command);
  const network::NetworkOptions build_options = network_options(comm, command, contacts, report);
  const std::string halving_condition = contacts.halving_condition;
  network::Network network = network::build_network(comm, std::move(contacts), build_options, report);
  warn_of_network(network, halving_condition, report);
  solve::require_solvable(network, command.walk.dangling == walk::Dangling::jump, command.ranking.solve);
  const Buffer<double> target_weights =
      target_table ? std::move(*target_table).for_nodes(network.nodes, report) : Buffer<double>();
  target_table.reset();
  const walk::Steps steps = walk::build_steps(network, report);
  report_network(network, steps, command.walk.dangling == walk::Dangling::stay && command.teleport_to.empty(),
                 report);

  // Each result records the warnings and timings of the work that all q share, and its own, but not those of
  // an earlier q.
  const auto shared_warnings = report.warnings();
  const auto shared_phases = report.phases();
  bool converged = true;
  for (const double q : command.q) {
    report.warnings() = shared_warnings;
    report.phases() = shared_phases;
    walk::WalkOptions walk_options = command.walk;
    walk_options.q = q;
    if (!command.teleport_to.empty()) walk_options.target_weights = &target_weights;
    std::optional<runtime::Phase> phase(std::in_place, report, "snapshots");
    const walk::Walk walk(network, steps, walk_options, report);
    phase.reset();
    converged = rank_and_write(walk, command, options, outputs.front(), report) && converged;
    outputs.pop_front();
  }
  return converged ? Exit::done : Exit::not_converged;
}

}  // namespace temporank::cli
