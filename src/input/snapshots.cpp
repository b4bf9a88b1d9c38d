// Reads the sources in order, and merges each into the whole.
#include "temporank/input/snapshots.hpp"

#include <set>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/contacts/dictionary.hpp"
#include "temporank/input/contacts/exclusion.hpp"
#include "temporank/runtime/signals.hpp"

namespace temporank::input {
namespace {

/// Moves the rows of `part` to `all`, with the ids that `dictionary` gives their labels. Collective.
void merge_into(const parallel::Comm& comm, Contacts part, Dictionary& dictionary, Contacts& all) {
  const Buffer<NodeId> ids = dictionary.number_all(part.labels);
  release(part.labels);
  std::int64_t loops = 0;
  runtime::in_lockstep(comm, part.batches.size(), [&](std::size_t k) {
    Batch batch = k < part.batches.size() ? std::move(part.batches[k]) : Batch{};
    batch.ends = NodeMap(comm).look_up(batch.ends, ids);
    std::vector<bool> is_loop(batch.size());  // Two ids may have had the same name.
    for (std::size_t row = 0; row < batch.size(); ++row)
      is_loop[row] = batch.ends[2 * row] == batch.ends[2 * row + 1];
    loops += remove_rows(batch, is_loop);
    if (batch.size() > 0) all.batches.push_back(std::move(batch));
  });
  all.dropped += part.dropped;
  all.dropped.self_contacts += comm.sum(loops);
  if (all.note_if_undirected.empty()) all.note_if_undirected = part.note_if_undirected;
  if (all.note_if_directed.empty()) all.note_if_directed = part.note_if_directed;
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
        "'{}' is {}, which has no columns to choose; leave out --source, --target, --weight and the options "
        "about time",
        source.links[0].path, source.format->description);
  }
  if (!source.format->has_times)
    require_no_table_options(source.links[0], *source.format, options,
                             source.format == &matrix_market_format);
  if (options.bipartite == true && !source.table.inputs.empty())
    reject_together("'{}' has one table of names for both ends of its links, so leave out --bipartite", name);
  Contacts part = source.format->read(comm, source.links, options, report);
  if (!source.table.inputs.empty()) replace_ids_by_names(comm, source.table, name, part, report);
  return part;
}

}  // namespace

Contacts read_snapshots(const parallel::Comm& comm, const SnapshotPlan& plan, const ReadOptions& options,
                        runtime::Report& report) {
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
    Dictionary dictionary(comm);
    for (const SnapshotSource& source : plan.sources) {
      Contacts part = read_source(comm, source, name_of(source), source_options, report);
      if (named && !has_table(source)) require_names(comm, part, name_of(source));
      merge_into(comm, std::move(part), dictionary, all);
    }
    all.labels = std::move(dictionary).finish();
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
