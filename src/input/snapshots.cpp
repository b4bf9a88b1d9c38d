// First comes the plan of which files make up each snapshot. Every rank has the list of inputs and makes the
// same plan; only looking at the disk is shared out. Then the sources are read in order, and each is merged
// into the whole.
#include "temporank/input/snapshots.hpp"

#include <fmt/ranges.h>

#include <filesystem>
#include <set>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/bytes/unpacker.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/join.hpp"
#include "temporank/input/graphs/node_names.hpp"
#include "temporank/input/reader.hpp"

namespace temporank::input {
namespace {

/// Files of one format that are read in one go. If they have a node table, they are all of one snapshot.
struct SnapshotSource {
  const Format* format = nullptr;
  std::vector<Input> links;
  NodeTable table;
};

struct SnapshotPlan {
  std::vector<std::string> names;  // by snapshot, as the user wrote them
  std::vector<SnapshotSource> sources;
};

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
        reject("{} reads an archive twice, which '{}' does not allow; save it as a file",
               flag("snapshot-folders"), input.path);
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

/// The table that names the nodes of WebGraph's graph X: X.urls, X.ids, or Common Crawl's X-vertices, which
/// may be a folder of parts. It may be compressed, and it also serves X-t and X-hc. Collective.
NodeTable webgraph_table(const parallel::Comm& comm, const Input& graph, runtime::Report& report) {
  std::string base = webgraph_basename(graph.path);
  if (base.ends_with("-t"))
    report.warn(
        "'{}' is by its name a transposed graph, whose links point backward; unless you mean that, give the "
        "graph without -t",
        printable(graph.path, 200));
  std::vector<std::string> bases{base};
  for (const std::string_view form : {"-t", "-hc"}) {
    if (base.ends_with(form)) bases.push_back(base.erase(base.size() - form.size()));
  }
  for (const std::string& stem : bases) {
    for (const std::string_view kind : {".urls", "-vertices.txt", "-vertices", ".ids"}) {
      std::string found;
      for (const char* packing : {"", ".gz", ".bz2", ".xz", ".zst", ".lz4"}) {
        const std::string path = stem + std::string(kind) + packing;
        if (std::error_code error;
            comm.root() && !stem.empty() && found.empty() && std::filesystem::exists(path, error))
          found = path;
      }
      comm.broadcast(found);
      if (found.empty()) continue;
      NodeTable table{kind[0] == '-' ? NodeTable::Kind::ids_and_names : NodeTable::Kind::names_by_line,
                      find_inputs(comm, {found}, report)};
      if (found.ends_with(".ids") && table.inputs[0].signature.find('\0') != std::string::npos)
        table.kind = NodeTable::Kind::binary_numbers;
      return table;
    }
  }
  return {};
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
                             std::span<const std::int64_t> contents, runtime::Report& report) {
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
  const std::string remedy =
      "put each release's edges and vertices in one folder, and name the folders with " +
      flag("snapshot-folders");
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
                  SnapshotPlan& plan, runtime::Report& report) {
  for (Input& input : source.links) input.snapshot = count_of(plan.names);
  plan.names.push_back(name);
  if (!source.table.inputs.empty() || (source.format != &bv_format && source.format != &ascii_graph_format)) {
    add_source(std::move(source), plan);
    return;
  }
  for (const Input& graph : source.links)
    add_source({source.format, {graph}, webgraph_table(comm, graph, report)}, plan);
}

/// Plans the reading, and prints the order of the snapshots. It refuses or warns of files whose ids would be
/// matched across releases. With --snapshot-folders it unpacks each archive once, to learn what it holds.
/// Collective.
SnapshotPlan plan_snapshots(const parallel::Comm& comm, const std::vector<Input>& inputs,
                            const ReadOptions& options, runtime::Report& report) {
  SnapshotPlan plan;
  if (options.snapshot_folders) {
    const std::vector<std::int64_t> contents = contents_of(comm, inputs);
    for (std::size_t begin = 0, end = 0; begin < inputs.size(); begin = end) {
      while (end < inputs.size() && inputs[end].argument == inputs[begin].argument) ++end;
      const std::string& name = inputs[begin].folder.empty() ? inputs[begin].path : inputs[begin].folder;
      add_snapshot(comm, name,
                   folder_source(name, std::span(inputs).subspan(begin, end - begin),
                                 std::span(contents).subspan(begin, end - begin), report),
                   plan, report);
    }
  } else {
    check_for_node_tables(comm, inputs, report);
    for (const Input& input : inputs)
      add_snapshot(comm, input.path, {&format_of(input), {input}, {}}, plan, report);
  }
  report_order(plan.names, report);
  return plan;
}

/// Refuses a source whose labels are all numbers, if others have tables: its nodes would match none of
/// theirs. Collective.
void require_names(const parallel::Comm& comm, const Contacts& part, const std::string& name) {
  const bool has_text = std::ranges::any_of(part.labels.bytes(), [](char c) { return !is_digit(c); });
  if (comm.any(has_text) || !comm.any(part.labels.size() > 0)) return;
  reject_together(
      "'{}' has no table of names for its ids, but other snapshots have; add its vertices, .urls or .ids",
      name);
}

/// The last part of each name, unless that would make two of them equal.
std::vector<std::string> short_names(const std::vector<std::string>& names) {
  std::vector<std::string> whole;
  std::vector<std::string> last;
  for (const std::string& name : names) {
    whole.push_back(as_utf8(name.substr(0, name.find_last_not_of('/') + 1)));
    last.push_back(whole.back().substr(whole.back().rfind('/') + 1));
  }
  return std::set(last.begin(), last.end()).size() == last.size() ? last : whole;
}

/// Reads one source, with its ids replaced by names if it has a table. Collective.
Contacts read_source(const parallel::Comm& comm, const SnapshotSource& source, const std::string& name,
                     const ReadOptions& options, runtime::Report& report) {
  const bool weighted = !options.weight.empty() && options.weight != "none";
  if (!source.format->has_times &&
      (!(options.source + options.target + options.time + options.duration + options.end + options.event)
            .empty() ||
       (weighted && source.format != &matrix_market_format))) {
    reject_together(
        "'{}' is {}, which has no columns to choose; leave out {}, {}, {} and the options about time",
        source.links[0].path, source.format->description, option("source"), option("target"),
        option("weight"));
  }
  if (!source.format->has_times)
    require_no_table_options(source.links[0], *source.format, options,
                             source.format == &matrix_market_format);
  if (options.bipartite == true && !source.table.inputs.empty())
    reject_together("'{}' has one table of names for both ends of its links, so leave out {}", name,
                    option("bipartite"));
  Contacts part = source.format->read(comm, source.links, options, report);
  if (!source.table.inputs.empty()) replace_ids_by_names(comm, source.table, name, part, report);
  return part;
}

}  // namespace

Contacts read_snapshots(const parallel::Comm& comm, const std::vector<Input>& inputs,
                        const ReadOptions& options, runtime::Report& report) {
  const SnapshotPlan plan = plan_snapshots(comm, inputs, options, report);
  const auto has_table = [](const SnapshotSource& source) { return !source.table.inputs.empty(); };
  const auto name_of = [&](const SnapshotSource& source) {
    return plan.names[static_cast<std::size_t>(source.links[0].snapshot)];
  };
  const bool named = std::ranges::any_of(plan.sources, has_table);
  // --exclude speaks of the final labels, so only the parser of a single source without a table can apply it.
  const bool parser_excludes = plan.sources.size() == 1 && !named && plan.sources[0].format->has_times;
  ReadOptions source_options = options;
  if (!parser_excludes) source_options.exclude.clear();
  Contacts all;
  if (plan.sources.size() == 1 && !named) {
    all = read_source(comm, plan.sources[0], name_of(plan.sources[0]), source_options, report);
  } else {
    ContactJoiner joiner(comm);
    for (const SnapshotSource& source : plan.sources) {
      Contacts part = read_source(comm, source, name_of(source), source_options, report);
      if (named && !has_table(source)) require_names(comm, part, name_of(source));
      joiner.add(std::move(part));
    }
    all = std::move(joiner).finish();
  }
  if (!parser_excludes) exclude_nodes(comm, options.exclude, all, report);
  if (count_rows(comm, all) + all.dropped.total() == 0)
    reject_together("{} holds no contacts: it is empty, or has only comments or a header",
                    plan.names.size() == 1 ? "'" + plan.names[0] + "'" : "the input");
  if (!named && plan.names.size() > 1 && !plan.sources[0].format->has_times)
    report.note("nodes are matched across the snapshots by their numbers, as no file names them");
  all.snapshot_files = count_of(plan.names);
  all.snapshot_names = short_names(plan.names);
  return all;
}

}  // namespace temporank::input
