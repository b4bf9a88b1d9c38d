// Maps the network, the solution and the analyses to the attributes and arrays of a result file. Every
// function that takes the file is collective.
#include "temporank/output/result_file.hpp"

#include <fmt/ranges.h>

#include <charconv>

#include "temporank/base/text.hpp"
#include "temporank/output/densities.hpp"
#include "temporank/runtime/memory.hpp"

namespace temporank::output {
namespace {

/// `Densities::automatic` chooses the dense form up to this size, which is 2.5e7 doubles.
constexpr double automatic_dense_bytes = 8 * 2.5e7;
/// A dense form above this size is refused even if the user asks for it.
constexpr double max_dense_bytes = 8 * 1e12;

std::string as_lines(const std::vector<std::string>& texts) {
  return fmt::format("{}", fmt::join(texts, "\n"));
}

/// Writes a message as the command shows it. If it names settings, it is also written with those as data, for
/// other front ends.
void write_message(const std::string& name, const std::string& message, storage::Hdf5Writer& file) {
  file.attribute(name, spelled(message));
  if (spelled(message) != message) file.attribute("marked_" + name, message);
}

/// Writes the labels as the fixed-length strings of /node. Padding all labels to the longest is affordable if
/// that is at most 64 bytes, or takes at most 4 MB in all, or is at most four times the mean length.
/// Otherwise /node holds the long labels shortened to `prefix...#index`, and /labels holds all of them whole.
void write_labels(const parallel::Comm& comm, const network::Nodes& nodes, storage::Hdf5Writer& file) {
  std::size_t width = 1;
  for (std::size_t i = 0; i < nodes.size(); ++i) width = std::max(width, nodes.labels[i].size());
  width = comm.max(width);
  const std::size_t bytes = comm.sum(nodes.labels.bytes().size());
  const auto total = static_cast<std::size_t>(nodes.total);
  const std::size_t affordable = std::max({std::size_t{64}, 4'000'000 / total, 4 * bytes / total});
  if (width <= affordable) {
    file.fixed_texts("node", "node", nodes.labels, width);
    return;
  }
  width = std::max<std::size_t>(64, 2 * bytes / total);
  Texts shortened;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const std::string_view label = nodes.labels[i];
    const std::string mark =
        label.size() > width ? fmt::format("...#{}", nodes.first + static_cast<std::int64_t>(i)) : "";
    shortened.push_back(std::string(utf8_prefix(label, width - mark.size())) + mark);
  }
  file.fixed_texts("node", "node", shortened, width);
  file.texts("labels", nodes.labels);
}

/// Whether the labels came from integers, and all still are. Merging or a further file may have changed that.
bool has_integer_labels(const network::Network& network) {
  const auto is_written = [](std::string_view label, auto number) {
    std::from_chars(label.data(), label.data() + label.size(), number);
    return label == fmt::format_int(number).c_str();
  };
  bool all = network.integer_labels;
  for (std::size_t i = 0; i < network.nodes.size() && all; ++i)
    all = is_written(network.nodes.labels[i], std::int64_t{0}) ||
          is_written(network.nodes.labels[i], std::uint64_t{0});
  return !network.comm.any(!all);
}

/// Writes the attributes for the model, the windows, the size of the network and its partition. Times are
/// given both as doubles in the unit of the input and exactly, as text in nanoseconds.
void describe_network(const walk::Walk& walk, storage::Hdf5Writer& file) {
  const network::Network& network = walk.network();
  const network::Windows& windows = network.windows;
  const auto in_units = [&](Time time) {
    return static_cast<double>(static_cast<long double>(time) / windows.clock.unit);
  };
  file.attribute("q", walk.q());
  file.attribute("sojourn", walk.sojourn().per_snapshot ? "snapshot" : "contact");
  if (walk.start()) file.attribute("start", walk.start()->is_uniform() ? "uniform" : "given");
  if (has_integer_labels(network)) file.attribute("label_type", "integer");
  file.attribute("teleport", walk.teleport());
  file.attribute("dangling", std::string(walk.rule().name));
  if (!walk.target().is_uniform()) file.column("teleport_to", "node", walk.target().density());
  if (!network.snapshot_names.empty())
    file.texts("snapshot_names", network.comm.root() ? texts_of(network.snapshot_names) : Texts());
  file.attribute("directed", std::int64_t{network.directed ? 1 : 0});
  file.attribute("repeats", network.repeats == network::Repeats::once ? "once" : "add");
  file.attribute("weight_unit", network.weight_unit);
  file.attribute("window", in_units(windows.width));
  file.attribute("window_ns", decimal_text(windows.width, 1));
  if (windows.calendar.months > 0) file.attribute("window_months", windows.calendar.months);
  if (windows.skipped > 0) {
    file.attribute("skipped_windows", windows.skipped);
    file.column("snapshot_window", "snapshot", network.snapshot_windows);
  }
  file.attribute("time_origin", in_units(windows.origin));
  file.attribute("time_origin_ns", decimal_text(windows.origin, 1));
  file.attribute("time_unit", unit_name(windows.clock.unit));
  file.attribute("dates", std::int64_t{windows.clock.dates ? 1 : 0});
  file.attribute("snapshots", windows.count);
  file.attribute("busy_snapshots", network.busy_snapshots);
  file.attribute("contacts", network.contacts);
  file.attribute("nodes", network.nodes.total);
  file.attribute("components", network.nodes.components);
  file.attribute("largest_component", network.nodes.largest_component);
  file.attribute("self_contacts", network.dropped.self_contacts);
  file.attribute("filtered_rows", network.dropped.filtered + network.dropped.excluded);
  file.attribute("skipped_rows",
                 network.dropped.empty_cells + network.dropped.zero_weights + network.dropped.bad_rows);
  const walk::Traffic& traffic = walk.steps().traffic;
  file.attribute("ranks", std::int64_t{network.comm.size()});
  file.attribute("imbalance", traffic.imbalance);
  file.attribute("cut", traffic.cut);
  file.attribute("rounds_per_cycle", traffic.rounds);
  file.attribute("messages_per_cycle", traffic.messages);
  file.attribute("bytes_per_cycle", traffic.bytes);
}

/// Writes an array of which every rank has a copy, so only the root contributes.
template <class T>
void write_replicated(const parallel::Comm& comm, const std::string& name, const std::vector<T>& values,
                      storage::Hdf5Writer& file) {
  file.column(name, "point", comm.root() ? values : std::vector<T>());
}

/// Writes the solver's outcome and its convergence history. A solve without iterations gets a history of one
/// point.
void describe_solution(const parallel::Comm& comm, const scores::Ranking& ranking,
                       const solve::SolveOptions& options, storage::Hdf5Writer& file) {
  const solve::Solution& solution = ranking.solution;
  file.attribute("solver", solution.solver);
  file.attribute("stop", options.paper_rule ? "paper" : "error");
  file.attribute("tolerance", options.tolerance);
  file.attribute("converged", std::int64_t{solution.converged ? 1 : 0});
  file.attribute("cycles", solution.cycles);
  file.attribute("residual", ranking.average.residual);
  file.attribute("error_estimate", solution.error_estimate);
  file.attribute("error_kind", solution.error_proved ? "bound" : "estimate");
  if (!solution.converged) write_message("trouble", solution.failure_reason, file);
  const bool iterated = !solution.history.cycle.empty();
  write_replicated(comm, "history/cycle", iterated ? solution.history.cycle : std::vector{solution.cycles},
                   file);
  write_replicated(comm, "history/residual",
                   iterated ? solution.history.residual : std::vector{ranking.average.residual}, file);
}

/// Writes the columns, and the attributes by which readers know them. Then comes all else that the analyses
/// found.
void write_scores(const scores::Ranking& ranking, storage::Hdf5Writer& file) {
  constexpr std::array kind_names{"share", "amount", "low", "detail"};
  std::vector<std::string> names;
  std::vector<std::string> kinds;
  std::vector<std::string> titles;
  std::vector<std::string> ties;
  std::vector<std::string> in_table;
  for (const scores::Score& score : ranking.columns()) {
    const scores::Column& column = score.column;
    score.is_whole ? file.column(column.name, "node", score.whole)
                   : file.column(column.name, "node", score.values);
    names.push_back(column.name);
    kinds.emplace_back(kind_names.at(static_cast<std::size_t>(column.kind)));
    titles.push_back(column.title);
    ties.push_back(column.ties);
    if (column.shown == scores::Column::Shown::table) in_table.push_back(column.name);
  }
  file.attribute("columns", as_lines(names));
  file.attribute("column_kinds", as_lines(kinds));
  file.attribute("column_titles", as_lines(titles));
  file.attribute("column_ties", as_lines(ties));
  file.attribute("table_columns", as_lines(in_table));
  for (const auto& entry : ranking.attributes)
    std::visit([&](const auto& value) { file.attribute(entry.first, value); }, entry.second);
  for (const auto& entry : ranking.arrays) {
    const auto write = [&]<class Values>(const Values& values) {
      if constexpr (std::is_same_v<Values, Texts>) {
        file.texts(entry.first, values);
      } else {
        file.column(entry.first, "point", values);
      }
    };
    std::visit(write, entry.second);
  }
}

}  // namespace

ResultFile::ResultFile(const walk::Walk& walk, const scores::RankingOptions& ranking_options,
                       const ResultOptions& options, storage::Output& output)
    : _walk(walk),
      _ranking_options(ranking_options),
      _options(options),
      _output(output),
      _densities(options.densities),
      _followed(walk.size()) {
  const network::Nodes& nodes = walk.network().nodes;
  if (_densities == Densities::automatic) {
    _densities = dense_bytes(walk) <= automatic_dense_bytes ? Densities::dense : Densities::changes;
  }
  if (_densities == Densities::dense && dense_bytes(walk) > max_dense_bytes) {
    reject_together("{} would write {}, and its limit is {}; use {}, which loses nothing",
                    option("densities", "dense"), bytes_text(dense_bytes(walk)), bytes_text(max_dense_bytes),
                    option("densities", "changes"));
  }
  for (const std::int64_t number :
       parallel::find_labels(walk.comm(), nodes.labels, ranking_options.followed)) {
    if (number >= nodes.first && number - nodes.first < count_of(nodes))
      _followed[static_cast<std::size_t>(number - nodes.first)] = true;
  }
  const double density_bytes =
      _densities == Densities::none
          ? 0
          : (_densities == Densities::dense ? dense_bytes(walk) : changes_bytes(walk));
  // The estimate allows seven 8-byte values for each node. With --right-moment the densities are stored a
  // second time, from a uniform start, unless --follow limits that to a few nodes.
  output.require_space(
      56 * static_cast<double>(nodes.total) +
      density_bytes *
          (ranking_options.analyses.contains("right-moment") && ranking_options.followed.empty() ? 2 : 1));
}

void ResultFile::write_densities(std::span<const double> v1, storage::Hdf5Writer& file,
                                 runtime::Report& report) const {
  const network::Nodes& nodes = _walk.network().nodes;
  const auto write_all = [&](std::span<const double> start, const std::string& group) {
    if (_densities == Densities::dense) write_dense(_walk, start, group, file, report);
    if (_densities == Densities::changes) write_changes(_walk, start, nullptr, group, file, report);
  };
  write_all(v1, "");
  if (!_ranking_options.followed.empty()) {
    std::vector<std::int64_t> numbers;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      if (_followed[i]) numbers.push_back(nodes.first + static_cast<std::int64_t>(i));
    }
    file.column("followed/index", "point", numbers);
    write_changes(_walk, v1, &_followed, "followed/", file, report);
    write_changes(_walk, _walk.uniform(), &_followed, "followed/uniform/", file, report);
  } else if (_ranking_options.analyses.contains("right-moment")) {
    write_all(_walk.uniform(), "uniform/");
  }
}

void ResultFile::write(const scores::Ranking& ranking, runtime::Report& report) const {
  const parallel::Comm& comm = _walk.comm();
  const network::Nodes& nodes = _walk.network().nodes;
  std::optional<runtime::Phase> phase(std::in_place, report, "write");
  storage::Hdf5Writer file(comm, _output.partial(), _output.name());
  file.attribute("format", result_format);
  const network::Windows& windows = _walk.network().windows;
  const bool plain = _walk.rule().dangling == walk::Dangling::stay && _walk.target().is_uniform() &&
                     windows.calendar.months == 0 && windows.skipped == 0;
  file.attribute("format_version", plain ? 1 : result_version);
  file.attribute("sort_by", _ranking_options.sort_by);
  file.attribute("version", TEMPORANK_VERSION);
  file.attribute("command", _options.command);
  file.attribute("inputs", as_lines(_options.inputs));
  // Only rank 0 is sure to have all warnings, and all ranks must write the same attributes.
  std::string warnings = as_lines(report.warnings());
  comm.broadcast(warnings);
  write_message("warnings", warnings, file);
  write_labels(comm, nodes, file);
  write_scores(ranking, file);
  describe_network(_walk, file);
  describe_solution(comm, ranking, _ranking_options.solve, file);

  phase.reset();
  phase.emplace(report, "densities");
  write_densities(ranking.solution.v1, file, report);
  phase.reset();
  for (const auto& [name, seconds] : report.phases()) file.attribute("seconds_" + name, seconds);
  file.attribute("peak_bytes_per_rank", comm.max(runtime::peak_memory()));
  file.close();
}

}  // namespace temporank::output
