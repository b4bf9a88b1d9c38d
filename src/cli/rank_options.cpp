// Declares the options of `temporank rank`, with one function for each heading of its help.
#include "temporank/cli/options.hpp"

namespace temporank::cli {
namespace {

void add_rank_model_options(CLI::App* app, ParsedOptions& parsed) {
  Command& command = parsed.command;
  const Section model(app, "Model");
  add_model_options(model, parsed);
  model.flag("--skip-empty", command.network.skip_empty, "Leave out the snapshots without a contact");
  model.number("--teleport", "A", command.walk.teleport, probability_below_one,
               "The chance to jump anywhere, each snapshot [0; directed, 0.15 a cycle]");
  model.text("--teleport-to", "FILE", command.teleport_to,
             "A 'node,weight' table of where walkers land [uniform]");
  model.choice<std::optional<walk::Dangling>>(
      "--dangling", parsed.dangling, {{"stay", walk::Dangling::stay}, {"jump", walk::Dangling::jump}},
      "What walkers do on a node without outgoing contacts in a snapshot [stay]");
}

void add_output_options(CLI::App* app, Command& command) {
  const Section output(app, "Output; {q} and {window} in a name stand for each value");
  output.text("-o,--output", "FILE", command.output, "The HDF5 result [temporank.h5]");
  output.text("--csv", "FILE", command.csv, "All scores, best first; - for standard output");
  output.text("--parquet", "FILE", command.parquet, "The same as a Parquet file");
  output.text("--sort-by", "COLUMN", command.ranking.sort_by,
              "What orders the nodes, such as arrivals, pagerank or z [temporank]");
  output.whole("--top", "K", command.top, {0, 1e6, "a whole number up to a million; --csv gives all", true},
               "How many to print, and to compare [10]");
  output.choice("--densities", command.result.densities,
                {{"auto", output::Densities::automatic},
                 {"dense", output::Densities::dense},
                 {"changes", output::Densities::changes},
                 {"none", output::Densities::none}},
                "How v(t) is stored [auto: dense up to 2.5e7 values]");
  output.text("--checkpoint", "FILE", command.checkpoint,
              "Save progress there, and resume from it if it exists");
  output.call(
      "--checkpoint-interval", "W",
      [&command](const std::string& given) {
        const auto span = parse_span(given, one_second);
        if (!span || *span < 0)
          reject("--checkpoint-interval '{}': it must be a time such as 30s or 10min", printable(given));
        command.checkpoint_interval = static_cast<double>(*span) / one_second;
      },
      "How often to save [10min]");
}

void add_solver_options(CLI::App* app, Command& command) {
  solve::SolveOptions& solve = command.ranking.solve;
  const Section solver(app, "Solver");
  solver.choice("--solver", solve.solver, solve::solver_names(), "[auto]");
  solver.number("--tol", "E", solve.tolerance, {1e-300, 1, "a number above 0, up to 1"},
                "The wanted 1-norm error of v(1) [1e-8]");
  solver.flag("--certify", solve.certify, "Prove the error, rounding included, or exit 3");
  solver.whole("--max-cycles", "K", solve.max_cycles, whole_from_one,
               "A cap on passes through the snapshots [100000]");
  solver.choice("--stop", solve.paper_rule, {{"error", false}, {"paper", true}},
                "'paper' is the published power method and rule [error]");
  solver.choice("--matrix", command.walk.form,
                {{"compact", walk::MatrixForm::compact}, {"aij", walk::MatrixForm::aij}},
                "Snapshot storage: tuned, or stock PETSc [compact]");
  solver.choice("--partition", command.network.partition,
                {{"locality", network::Partition::locality}, {"scattered", network::Partition::scattered}},
                "Keep clusters of nodes on one rank, or spread them [locality]");
}

void add_analysis_options(CLI::App* app, ParsedOptions& parsed) {
  Command& command = parsed.command;
  const Section analyses(app, "Analyses");
  analyses.flag("--in-strength", parsed.in_strength, "The cycle-averaged in-strength approximation");
  analyses.whole("--in-strength-samples", "K", parsed.sampling.samples,
                 {2, 1e8, "a whole number from 2 to 1e8", true},
                 "The same from K start times, with a standard error");
  analyses.whole("--shuffles", "K", command.null.shuffles, {1, 1e9, "a whole number from 1 to 1e9", true},
                 "Compare each score with K shuffles: null_mean, null_std, z and p");
  analyses.choice<std::optional<network::NullModel>>(
      "--null", parsed.null_model,
      {{"times", network::NullModel::times}, {"snapshots", network::NullModel::snapshots}},
      "What a shuffle permutes: the contacts' times, or whole snapshots [times]");
  analyses.number<std::uint64_t>("--seed", "S", parsed.sampling.seed, whole_from_zero,
                                 "For the shuffles, and for --in-strength-samples [1]");
  analyses.flag("--arrivals", command.ranking.arrivals, "Each node's share of the moves along links");
  analyses.flag("--pagerank", command.ranking.pagerank,
                "PageRank of the aggregate network, and how time changes it");
  analyses.flag("--gap", command.ranking.gap, "The second eigenvalue, and the mixing time");
  analyses.flag("--right-moment", command.ranking.right_moment,
                "Fluctuations, and the density from a uniform start");
  analyses.texts("--follow", "NODE", command.result.followed,
                 "The same, storing both courses of this node only; repeatable");
  analyses.text("--effective", "FILE", command.effective_file,
                "The effective network, as .csv, .graphml or .ncol");
  analyses.whole("--effective-snapshot", "T", parsed.effective_snapshot, whole_from_one,
                 "Where its cycle starts [1]");
  analyses.number("--effective-threshold", "W", command.effective.threshold, zero_to_one,
                  "Leave lighter links out [0]");
  analyses.number("--effective-limit", "K", command.effective.limit, positive_number,
                  "Refuse more links than this [1e8]");
}

}  // namespace

void add_rank_options(CLI::App* app, ParsedOptions& parsed) {
  add_rank_model_options(app, parsed);
  add_output_options(app, parsed.command);
  add_solver_options(app, parsed.command);
  add_analysis_options(app, parsed);
  add_input_options(app, parsed.command.read);
}

}  // namespace temporank::cli
