// Every rank has the list of inputs and makes the same plan. Only looking at the disk is shared out.
#include "temporank/input/snapshot_plan.hpp"

#include <fmt/ranges.h>

#include <filesystem>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/unpacker.hpp"

namespace temporank::input {
namespace {

/// What an input holds, as bits.
enum Content : std::int64_t { has_links = 1, has_node_tables = 2 };

/// Returns the `Content` of each input. The ranks share out the archives, whose members must be listed.
/// Collective.
std::vector<std::int64_t> contents_of(const parallel::Comm& comm, const std::vector<Input>& inputs) {
  std::vector<std::int64_t> contents(inputs.size(), 0);
  comm.agree([&] {
    for (auto k = static_cast<std::size_t>(comm.rank()); k < inputs.size();
         k += static_cast<std::size_t>(comm.size())) {
      const Input& input = inputs[k];
      const auto content_of = [&](std::string_view name) {
        return input.is_node_table(name) ? has_node_tables : has_links;
      };
      if (input.kind == Input::Kind::pipe)
        reject("--snapshot-folders reads an archive twice, which '{}' does not allow; save it as a file",
               input.path);
      Unpacker unpacker(open_file(input.path), "");
      // A file that is no archive is its own one text, and need not be unpacked to its end.
      const Stream* text =
          input.kind == Input::Kind::plain || input.has_properties ? nullptr : unpacker.next();
      if (text == nullptr || text->name() == input.path) contents[k] = content_of(input.path);
      for (; text != nullptr && text->name() != input.path; text = unpacker.next())
        contents[k] |= content_of(text->name());
    }
  });
  comm.reduce(std::span(contents), MPI_SUM);
  return contents;
}

/// The file X.urls or X.ids, perhaps compressed, that names the nodes of one of WebGraph's graphs.
/// Collective.
NodeTable webgraph_table(const parallel::Comm& comm, const Input& graph) {
  std::string found;
  const std::string base = webgraph_basename(graph.path);
  for (const char* kind : {".urls", ".ids"}) {
    for (const char* packing : {"", ".gz", ".bz2", ".xz", ".zst", ".lz4"}) {
      std::error_code error;
      if (comm.root() && !base.empty() && found.empty() &&
          std::filesystem::exists(base + kind + packing, error))
        found = base + kind + packing;
    }
  }
  comm.broadcast(found);
  NodeTable table{NodeTable::Kind::names_by_line, {}};
  if (!found.empty()) comm.agree([&] { table.inputs.push_back(classify(found)); });
  return table;
}

/// Takes out of a release what Common Crawl publishes beside its links: rankings, statistics, lists of paths,
/// and the same links as a WebGraph graph.
void drop_by_products(std::vector<Input>& links, runtime::Report& report) {
  const auto is_edges = [](const Input& input) {
    return lower_case(input.path).find("edges", input.folder.size()) != std::string::npos;
  };
  const bool has_edges = std::ranges::any_of(
      links, [&](const Input& input) { return is_edges(input) && !input.has_properties; });
  std::erase_if(links, [&](const Input& input) {
    const std::string_view name = without_compression_suffix(input.path);
    const bool drop = name.ends_with("-ranks.txt") || name.ends_with(".stats") || name.ends_with(".paths") ||
                      (has_edges && input.has_properties);
    if (drop) report.note("passed over: {}", printable(input.path, 200));
    return drop;
  });
}

/// Sorts the files of one snapshot into its links and its node table.
SnapshotSource folder_source(const std::string& name, std::span<const Input> inputs,
                             std::span<const std::int64_t> contents, FormatOf format_of,
                             runtime::Report& report) {
  SnapshotSource source;
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    if ((contents[k] & has_links) != 0)
      source.links.emplace_back(inputs[k]).selection = Input::Selection::links;
    if ((contents[k] & has_node_tables) != 0 &&
        !without_compression_suffix(inputs[k].path).ends_with(".paths"))
      source.table.inputs.emplace_back(inputs[k]).selection = Input::Selection::node_tables;
  }
  if (!source.table.inputs.empty()) drop_by_products(source.links, report);
  if (source.links.empty())
    reject_together(
        "'{}' holds no file of links, only 'vertices'; put each release's edges and vertices in one folder, "
        "and name that",
        name);
  source.format = &format_of(source.links[0]);
  for (const Input& input : source.links) {
    if (&format_of(input) == source.format) continue;
    reject_together(
        "'{}' is {}, but '{}' in the same snapshot is {}; they may hold the same links, so move one away",
        input.path, format_of(input).description, source.links[0].path, source.format->description);
  }
  return source;
}

/// Stops the ids of Common Crawl's releases from being taken for labels when each file is a snapshot.
/// Collective.
void check_for_node_tables(const parallel::Comm& comm, const std::vector<Input>& inputs,
                           runtime::Report& report) {
  constexpr const char* remedy =
      "put each release's edges and vertices in one folder, and name the folders with --snapshot-folders";
  const auto has_edges = [](const Input& input) { return input.path.find("edges") != std::string::npos; };
  const auto table =
      std::ranges::find_if(inputs, [](const Input& input) { return input.is_node_table(input.path); });
  if (table != inputs.end() && std::ranges::any_of(inputs, has_edges))
    reject_together("'{}' is a table of nodes, not a snapshot of links; {}", table->path, remedy);
  if (table != inputs.end()) {
    report.warn("'{}' is read as links; if it is a table of nodes, {}", table->path, remedy);
    return;
  }
  // Edges without their vertices are known by the table beside them, or by the names that Common Crawl gives
  // them.
  std::string numbered;
  for (std::size_t k = 0; k < inputs.size() && inputs.size() > 1 && numbered.empty() && comm.root(); ++k) {
    const std::string& path = inputs[k].path;
    const std::size_t place = path.rfind("edges");
    if (place == std::string::npos) continue;
    std::error_code error;
    const std::string before = path.substr(0, place);
    if (before.ends_with("-host-") || before.ends_with("-domain-") ||
        std::filesystem::exists(before + "vertices", error) ||
        std::filesystem::exists(before + "vertices" + path.substr(place + 5), error))
      numbered = path;
  }
  comm.broadcast(numbered);
  if (!numbered.empty())
    report.warn(
        "the ids in '{}' seem to be numbered anew in each release, but are matched across the files; {}",
        numbered, remedy);
}

/// Prints the order of the snapshots, and warns if it is that of a shell's wildcard, which puts 10 before 9.
void report_order(const std::vector<std::string>& names, runtime::Report& report) {
  constexpr std::size_t shown = 20;  // from each end
  std::vector<std::string> items;
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (k < shown || k + shown >= names.size()) {
      items.push_back(fmt::format("{} {}", k + 1, printable(names[k], 200)));
    } else if (k == shown) {
      items.emplace_back("...");
    }
  }
  report.note("order of the snapshots: {}", fmt::join(items, ", "));
  const auto backwards = std::ranges::is_sorted_until(names, naturally_before);
  if (backwards != names.end() && std::ranges::is_sorted(names)) {
    report.warn(
        "'{}' comes before '{}', as in alphabetical order; if that is not the order in time, list them in "
        "that",
        printable(*(backwards - 1), 200), printable(*backwards, 200));
  }
}

/// Appends `source` to the plan, or to its last source if the two can be read together.
void add_source(SnapshotSource source, SnapshotPlan& plan) {
  if (!plan.sources.empty() && plan.sources.back().format == source.format &&
      plan.sources.back().table.inputs.empty() && source.table.inputs.empty()) {
    std::ranges::move(source.links, std::back_inserter(plan.sources.back().links));
  } else {
    plan.sources.push_back(std::move(source));
  }
}

/// Appends a snapshot. Each of WebGraph's graphs has ids and a table of its own, unless the snapshot has a
/// table for all its files. Collective.
void add_snapshot(const parallel::Comm& comm, const std::string& name, SnapshotSource source,
                  SnapshotPlan& plan) {
  for (Input& input : source.links) input.snapshot = count_of(plan.names);
  plan.names.push_back(name);
  if (!source.table.inputs.empty() || (source.format != &bv_format && source.format != &ascii_graph_format)) {
    add_source(std::move(source), plan);
    return;
  }
  for (const Input& graph : source.links)
    add_source({source.format, {graph}, webgraph_table(comm, graph)}, plan);
}

}  // namespace

SnapshotPlan plan_snapshots(const parallel::Comm& comm, const std::vector<Input>& inputs,
                            const ReadOptions& options, FormatOf format_of, runtime::Report& report) {
  SnapshotPlan plan;
  if (options.snapshot_folders) {
    const std::vector<std::int64_t> contents = contents_of(comm, inputs);
    for (std::size_t begin = 0, end = 0; begin < inputs.size(); begin = end) {
      while (end < inputs.size() && inputs[end].argument == inputs[begin].argument) ++end;
      const std::string& name = inputs[begin].folder.empty() ? inputs[begin].path : inputs[begin].folder;
      add_snapshot(comm, name,
                   folder_source(name, std::span(inputs).subspan(begin, end - begin),
                                 std::span(contents).subspan(begin, end - begin), format_of, report),
                   plan);
    }
  } else {
    check_for_node_tables(comm, inputs, report);
    for (const Input& input : inputs) add_snapshot(comm, input.path, {&format_of(input), {input}, {}}, plan);
  }
  report_order(plan.names, report);
  return plan;
}

}  // namespace temporank::input
