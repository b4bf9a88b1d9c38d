#include <deque>

#include "temporank/base/text.hpp"
#include "temporank/cli/loading.hpp"
#include "temporank/cli/summary.hpp"
#include "temporank/contacts/reader.hpp"
#include "temporank/results/csv.hpp"
#include "temporank/results/edge_list.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::cli {
namespace {

struct Names {
  std::string result;
  std::string csv;
  std::string effective;
  std::string checkpoint;
};

Names names_for(const Command& command, const std::string& q) {
  const bool sweep = command.q.size() > 1;
  const auto fill = [&](const char* option, std::string name) {
    if (sweep && !name.empty() && name.find("{q}") == std::string::npos) {
      reject_together("{} '{}': with several q, put {{q}} in the name, as in 'run-{{q}}'", option, name);
    }
    for (std::size_t place = 0; (place = name.find("{q}", place)) != std::string::npos;)
      name.replace(place, 3, q);
    return name;
  };
  const char* usual = sweep ? "temporank-q{q}.h5" : "temporank.h5";
  return {fill("-o", command.output.empty() ? usual : command.output), fill("--csv", command.csv),
          fill("--effective", command.effective_file), fill("--checkpoint", command.checkpoint)};
}

/// One q's files, claimed before any work.
struct Claims {
  Claims(const parallel::Comm& comm, const Names& names) : result(comm, names.result) {
    if (!names.csv.empty()) csv.emplace(comm, names.csv);
    if (!names.effective.empty()) effective.emplace(comm, names.effective);
    if (!names.checkpoint.empty()) checkpoint.emplace(comm, names.checkpoint);
  }
  storage::Output result;
  std::optional<storage::TextOutput> csv;
  std::optional<storage::TextOutput> effective;
  std::optional<storage::Output> checkpoint;
};

std::deque<Claims> claim_outputs(const parallel::Comm& comm, const Command& command,
                                 const std::vector<std::string>& inputs) {
  std::vector<Names> names;
  std::vector<std::string> all;
  for (const std::string& q : command.q_texts) {
    const Names& one = names.emplace_back(names_for(command, q));
    all.insert(all.end(), {one.result, one.csv, one.effective, one.checkpoint});
  }
  if (std::ranges::count(all, "-") > 1)
    reject_together("only one output can go to standard output; name a file for the other");
  storage::require_distinct(comm, all, inputs);
  std::deque<Claims> claims;
  for (const Names& one : names) claims.emplace_back(comm, one);
  return claims;
}

void require_window(const Command& command) {
  if (!command.window.empty()) return;
  reject_together(
      "--window is missing: it is the length of a snapshot, such as 5min or 1d; 'temporank inspect {}' "
      "suggests one",
      printable(command.files[0], 200));
}

/// Whether it converged.
bool rank_one(const walk::Walk& walk, const Command& command, const results::ResultOptions& options,
              Claims& claims, runtime::Report& report) {
  const parallel::Comm& comm = walk.comm();
  const results::ResultFile file(walk, command.ranking, options, claims.result);
  solve::Checkpoint checkpoint(walk, claims.checkpoint ? &*claims.checkpoint : nullptr,
                               command.checkpoint_interval, report);
  std::optional<analysis::EffectiveSummary> effective;  // first, as it may be refused
  if (claims.effective)
    effective = results::write_effective_network(walk, command.effective, *claims.effective, report);
  analysis::Ranking ranking = analysis::rank_nodes(walk, command.ranking, checkpoint, report);
  ranking.effective = effective;
  report_ranking(walk, ranking, command.ranking.solve, report);

  file.write(ranking, report);
  if (claims.csv) {
    const runtime::Phase phase(report, "csv");
    results::write_scores(comm, walk.network().nodes.labels, ranking.columns(), INT64_MAX, *claims.csv);
    claims.csv->finish();
  }
  claims.result.publish();
  if (claims.csv) claims.csv->publish();
  if (claims.effective) claims.effective->publish();
  report.note("wrote '{}'", claims.result.name());
  const auto on_screen = [](const std::string& name) { return name == "-" || name == "/dev/stdout"; };
  if (command.top > 0 && !on_screen(command.csv) && !on_screen(command.effective_file)) {
    storage::TextOutput screen(comm, "-");
    if (command.q.size() > 1) screen.write(fmt::format("q = {}\n", walk.q()));
    screen.write(top_table(walk, ranking, static_cast<std::size_t>(command.top)));
    screen.finish();
  }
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
  if (!command.read.snapshot_files && &contacts::format_of(inputs[0]) == &contacts::text_format)
    require_window(command);
  results::ResultOptions options = command.result;
  options.inputs = paths_of(inputs);
  std::deque<Claims> claims = claim_outputs(comm, command, options.inputs);

  contacts::Contacts contacts = load_contacts(comm, command, inputs, report);
  if (contacts.snapshot_files == 0) require_window(command);
  const network::NetworkOptions how = network_options(comm, command, contacts, report);
  network::Network network = network::build_network(comm, std::move(contacts), how, report);
  solve::require_solvable(network, command.ranking.solve);
  const walk::Steps steps = walk::build_steps(network, report);
  report_network(network, steps, report);

  const auto shared_warnings = report.warnings();
  const auto shared_phases = report.phases();
  bool converged = true;
  for (const double q : command.q) {
    report.warnings() = shared_warnings;
    report.phases() = shared_phases;
    walk::WalkOptions chosen = command.walk;
    chosen.q = q;
    std::optional<runtime::Phase> phase(std::in_place, report, "snapshots");
    const walk::Walk walk(network, steps, chosen, report);
    phase.reset();
    converged = rank_one(walk, command, options, claims.front(), report) && converged;
    claims.pop_front();
  }
  return converged ? Exit::done : Exit::not_converged;
}

}  // namespace temporank::cli
