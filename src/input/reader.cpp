// Picks the format of the input, and hands the files to it. A new format is added to the list in `format_of`.
// Converted files are joined with each other and with the rest, and nodes are merged on the way.
#include "temporank/input/reader.hpp"

#include <algorithm>
#include <map>

#include "temporank/base/text.hpp"
#include "temporank/input/bytes/encoding.hpp"
#include "temporank/input/contacts/contact_file.hpp"
#include "temporank/input/contacts/join.hpp"
#include "temporank/input/merge.hpp"
#include "temporank/input/snapshots.hpp"

namespace temporank::input {
namespace {

bool is_converted(const Input& input) {
  return &format_of(input) == &converted_format;
}

/// Reads files of which none is converted. Collective.
Contacts read_originals(const parallel::Comm& comm, std::vector<Input> inputs, ReadOptions options,
                        runtime::Report& report) {
  // Spark leaves empty files among its parts, and those have no format.
  const auto in_parquet = [](const Input& input) { return &format_of(input) == &parquet_format; };
  if (std::ranges::any_of(inputs, in_parquet) && !options.snapshot_files)
    std::erase_if(inputs,
                  [](const Input& input) { return input.size == 0 && input.kind == Input::Kind::plain; });
  options.several_files =
      inputs.size() > 1 || (!inputs[0].text_name.empty() && inputs[0].text_name != inputs[0].path);
  const Format& format = format_of(inputs[0]);
  for (const Input& input : inputs) {
    const Format& other = format_of(input);
    // Snapshots may differ in format, but only if the user has said that text files are snapshots too.
    const bool both_snapshots = options.has_no_times() || (!format.has_times && !other.has_times);
    if (&other == &format || both_snapshots) continue;
    reject_together("'{}' is {}, but '{}' is {}; give files of one format, or if each is a snapshot, pass {}",
                    input.path, other.description, inputs[0].path, format.description,
                    flag("snapshot-files"));
  }
  if (options.has_no_times() || !format.has_times) return read_snapshots(comm, inputs, options, report);
  return format.read(comm, std::move(inputs), options, report);
}

/// Says what a part's times are. Parts can be joined if this is the same.
std::string kind_of_times(const Contacts& part) {
  if (part.snapshot_files > 0) return "snapshots without times";
  return fmt::format("{} with {}", part.kind == RowKind::events ? "link events" : "contacts",
                     part.clock.dates ? "dates" : "times in " + unit_name(part.clock.unit));
}

/// Joins the parts of an input, and merges their nodes. All methods are collective.
class InputJoiner {
 public:
  InputJoiner(const parallel::Comm& comm, const ReadOptions& options, runtime::Report& report)
      : _comm(comm), _report(report), _merger(comm, options, report), _joiner(comm) {}

  /// `name` is that of the part's first file.
  void add(Contacts part, const std::string& name) {
    Contacts& all = _joiner.joined();
    if (part.merging != _merger.text() && !_merger.text().empty()) {
      _merger.relabel(part.labels);
      part.merging = _merger.text();
    }
    if (_first_name.empty()) {
      _first_name = name;
      std::tie(all.clock, all.kind, all.reading, all.merging) =
          std::tie(part.clock, part.kind, part.reading, part.merging);
    } else {
      require_joinable(part, name);
    }
    if (part.kind == RowKind::intervals) all.kind = part.kind;
    if (part.snapshot_files > 0) append_snapshots(part, name);
    _joiner.add(std::move(part));
  }

  Contacts finish() && {
    Contacts all = std::move(_joiner).finish();
    // Among intervals, an instant is one of length 0.
    for (Batch& batch : all.batches) {
      if (all.kind == RowKind::intervals && batch.stop.empty()) batch.stop = batch.time;
    }
    _merger.summarise(_comm.sum(count_of(all.labels)), _report);
    return all;
  }

 private:
  void require_joinable(const Contacts& part, const std::string& name) {
    const Contacts& all = _joiner.joined();
    if (kind_of_times(part) != kind_of_times(all)) {
      reject_together("'{}' holds {}, but '{}' holds {}, so they cannot be joined; convert them alike", name,
                      kind_of_times(part), _first_name, kind_of_times(all));
    }
    if ((part.reading != all.reading || part.merging != all.merging) && !std::exchange(_warned, true)) {
      _report.warn(
          "'{}' and '{}' were read with different filters, or their nodes merged in different ways, so "
          "their labels may not match; convert them alike",
          printable(name, 200), printable(_first_name, 200));
    }
  }

  /// Snapshots follow each other in the order of their files.
  void append_snapshots(Contacts& part, const std::string& name) {
    Contacts& all = _joiner.joined();
    for (Batch& batch : part.batches) shift_times(batch, Time{all.snapshot_files} * one_second);
    all.snapshot_files += part.snapshot_files;
    part.snapshot_names.resize(static_cast<std::size_t>(part.snapshot_files), as_utf8(name));
    const std::tuple size(part.snapshot_names, count_rows(_comm, part), _comm.sum(count_of(part.labels)));
    if (const auto [earlier, is_new] = _sizes.emplace(size, name); !is_new)
      _report.warn("'{}' and '{}' seem to hold the same snapshots, which now come twice; give each once",
                   printable(name, 200), printable(earlier->second, 200));
    std::ranges::move(part.snapshot_names, std::back_inserter(all.snapshot_names));
  }

  parallel::Comm _comm;
  runtime::Report& _report;
  NodeMerger _merger;
  ContactJoiner _joiner;
  std::string _first_name;
  bool _warned = false;
  /// The names, rows and labels of each part with snapshots, and its file.
  std::map<std::tuple<std::vector<std::string>, std::int64_t, std::int64_t>, std::string> _sizes;
};

}  // namespace

const Format& format_of(const Input& input) {
  for (const Format* format :
       {&converted_format, &parquet_format, &bv_format, &ascii_graph_format, &matrix_market_format}) {
    if (format->recognises(input)) return *format;
  }
  return text_format;
}

Contacts read_contacts(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                       runtime::Report& report) {
  const runtime::Phase phase(report, "read");
  const auto converted = std::ranges::count_if(inputs, is_converted);
  const bool joins = (converted > 0 && inputs.size() > 1) || options.merges();
  // --exclude may speak of merged labels, so it then waits until the parts have been joined.
  ReadOptions part_options = options;
  if (joins) part_options.exclude.clear();
  bool excluded = converted == 0 && !joins;

  InputJoiner joiner(comm, options, report);
  Contacts contacts;
  std::vector<std::string> names;  // to which `Batch::input` refers
  const auto take = [&](Contacts part, const std::string& name) {
    for (Batch& batch : part.batches) batch.input += names.size();
    if (joins) return joiner.add(std::move(part), name);
    contacts = std::move(part);
  };
  // The order matters only among snapshots. Other originals are read together, so that they share a layout.
  if (!options.has_no_times() && std::ranges::all_of(inputs, &Format::has_times, format_of))
    std::ranges::stable_partition(inputs, is_converted);
  for (auto begin = inputs.begin(), end = begin; begin != inputs.end(); begin = end) {
    end = std::find_if(begin, inputs.end(),
                       [&](const Input& one) { return is_converted(one) != is_converted(*begin); });
    if (!is_converted(*begin)) {
      Contacts part = read_originals(comm, {begin, end}, part_options, report);
      part.reading = row_options_text(options);
      take(std::move(part), begin->path);
      names.push_back(end - begin > 1 ? begin->path + ", ..." : begin->path);
      continue;
    }
    std::vector<std::string> paths;
    std::transform(begin, end, std::back_inserter(paths), std::mem_fn(&Input::path));
    read_contact_files(comm, paths, report, [&](Contacts part, std::size_t first) {
      // One config file may serve both `convert` and `rank`, so options that were applied then may be given
      // again.
      if (part.reading != row_options_text(options))
        require_no_table_options(begin[static_cast<std::ptrdiff_t>(first)], converted_format, options, false);
      excluded = excluded || part.reading == row_options_text(options);
      take(std::move(part), paths[first]);
    });
    names.insert(names.end(), paths.begin(), paths.end());
  }
  if (joins) contacts = std::move(joiner).finish();
  // A label that was excluded when a file was converted is rightly missing now.
  runtime::Report silent(comm, runtime::Report::Level::silent);
  if (joins || !excluded) exclude_nodes(comm, options.exclude, contacts, excluded ? silent : report);
  if (names.size() > 1) warn_of_shared_rows(comm, contacts, names, report);
  return contacts;
}

Contacts merge_nodes(const parallel::Comm& comm, Contacts contacts, const ReadOptions& options,
                     runtime::Report& report) {
  if (!options.merges()) return contacts;
  InputJoiner joiner(comm, options, report);
  joiner.add(std::move(contacts), "the contacts");
  return std::move(joiner).finish();
}

}  // namespace temporank::input
