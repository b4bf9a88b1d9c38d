// Declares the options of the small commands: `inspect`, `convert`, `generate` and `export`.
#include "temporank/cli/options.hpp"

namespace temporank::cli {

void add_inspect_options(CLI::App* app, ParsedOptions& parsed) {
  add_model_options(Section(app, "Model"), parsed);
  add_input_options(app, parsed.command.read);
}

void add_convert_options(CLI::App* app, Command& command) {
  Section(app, "Output").text("-o,--output", "FILE", command.output, "The contact file [contacts.h5]");
  add_input_options(app, command.read);
}

void add_generate_options(CLI::App* app, Command& command) {
  input::GenerateOptions& options = command.generate;
  const Section network(app, "Network");
  network.text("-o,--output", "FILE", command.output,
               "Text, or converted contacts if it ends in .h5 [contacts.txt]");
  network.choice("--kind", options.kind,
                 {{"phone", input::GenerateOptions::Kind::phone}, {"web", input::GenerateOptions::Kind::web}},
                 "Calls, or daily crawls [phone]");
  network.whole("--nodes", "N", options.nodes, whole_from_two, "At most this many appear [1000]");
  network.whole("--contacts", "M", options.contacts, whole_from_one, "[20000]");
  network.whole("--days", "D", options.days, {1, 1e6, "a whole number from 1 to a million", true}, "[30]");
  network.number("--long-ties", "F", options.long_ties, zero_to_one,
                 "The share of ties between communities; few mix slowly [0.1]");
  network.number("--leaves", "F", options.leaves, {0, 0.9, "a number from 0 to 0.9"},
                 "The share of phones that have one partner [0]");
  network.number("--bursts", "F", options.bursts, {0, 0.39, "a number from 0 to 0.39"},
                 "The share of contacts that come in bursts of 20 to 200 on one tie [0]");
  network.flag("--durations", options.durations,
               "Add each call's seconds: a fourth column, or in .h5 its weight");
  network.number<std::uint64_t>("--seed", "S", options.seed, whole_from_zero, "[1]");
}

void add_export_options(CLI::App* app, Command& command) {
  output::ExportOptions& options = command.export_options;
  const Section what(app, "What to print; all scores by default");
  what.text("-o,--output", "FILE", command.output, "The CSV file [standard output]");
  what.text("--parquet", "FILE", command.parquet, "The scores as a Parquet file instead");
  what.text("--sort-by", "COLUMN", options.sort_by, "What orders the scores [as in rank]");
  what.whole("--top", "K", options.top, whole_from_one, "Only the best K [all scores; 10 densities]");
  what.text("--at", "T", options.at, "The highest densities at this time");
  what.whole("--snapshot", "T", options.snapshot, whole_from_one, "The same in snapshot T, from 1");
  what.texts("--node", "NODE", options.nodes, "This node's density in each snapshot; repeatable");
  what.flag("--changes-only", options.changes_only, "Only the snapshots in which a contact changes it");
  what.flag("--uniform-start", options.uniform_start,
            "Densities from a uniform start; needs rank --right-moment");
}

}  // namespace temporank::cli
