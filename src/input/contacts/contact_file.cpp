// Writes and reads the file of converted contacts. Times are stored as whole ticks from an origin, and a
// checksum over all arrays detects damage.
#include "temporank/input/contacts/contact_file.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/base/text.hpp"
#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/format.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/storage/hdf5.hpp"

namespace temporank::input {
namespace {

const char* const format_name = "temporank contacts";
/// Version 2 adds the array that marks open ends. A file without those is written as version 1, so that
/// earlier releases can read it.
constexpr std::int64_t format_version = 2;
/// A column of times holds the ticks modulo this number. If any time needs more, a second column holds the
/// quotients.
constexpr Time tick_modulus = Time{1} << 62U;

/// A checksum of the values of all arrays, and of their positions. It is a sum modulo 2^64 with one term for
/// each value, so it does not depend on how the ranks split the arrays. The value at index k is multiplied by
/// 2k + 1 and by a hash of the array's name. Both factors are odd, so a change in any one value changes the
/// sum.
class Checksum {
 public:
  /// Adds `values`, which start at index `first` of the array called `array`.
  template <class T>
  void add(std::string_view array, std::int64_t first, std::span<const T> values) {
    std::uint64_t sum = 0;
    std::uint64_t factor = 2 * static_cast<std::uint64_t>(first) + 1;
    for (const T value : values) {
      if constexpr (std::is_floating_point_v<T>) {
        sum += factor * mix(std::bit_cast<std::uint64_t>(value));
      } else {
        sum += factor * static_cast<std::uint64_t>(value);
      }
      factor += 2;
    }
    _sum += sum * (hash_text(array) | 1U);
  }
  /// Adds `labels`, which start at node number `first`.
  void add(const Texts& labels, std::int64_t first) {
    for (std::size_t k = 0; k < labels.size(); ++k)
      _sum += hash_text(labels[k], static_cast<std::uint64_t>(first) + k);
  }
  /// What this rank has added. The sum of all ranks' is the checksum.
  std::uint64_t sum() const { return _sum; }

 private:
  std::uint64_t _sum = 0;
};

/// Writes the file. Each array holds the ranks' rows or labels in rank order. All methods are collective.
class ContactWriter {
 public:
  ContactWriter(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output)
      : _comm(comm), _contacts(contacts), _file(comm, output.partial(), output.name()) {
    std::int64_t own_rows = 0;
    for (const Batch& batch : contacts.batches) own_rows += count_of(batch);
    _rows = comm.sum(own_rows);
    _first_row = comm.sum_before(own_rows);
  }

  void write() {
    choose_time_scale();
    write_nodes();
    write_times("time", &Batch::time);
    if (_contacts.kind == RowKind::intervals) write_times("end", &Batch::stop);
    _has_open_ends = _comm.any(std::ranges::any_of(
        _contacts.batches, [](const Batch& batch) { return batch.stop.scale.high == open_end; }));
    if (_has_open_ends)
      write_column<std::int8_t>("open", false, [](const Batch& batch, std::size_t k) {
        return static_cast<std::int8_t>(batch.stop[k] == open_end);
      });
    if (_contacts.kind == RowKind::events) {
      write_column<std::int8_t>("event", false,
                                [](const Batch& batch, std::size_t k) { return batch.event[k]; });
    }
    const auto& batches = _contacts.batches;
    if (_comm.any(
            std::any_of(batches.begin(), batches.end(), [](const Batch& b) { return !b.weight.empty(); }))) {
      write_column<double>("weight", false,
                           [](const Batch& batch, std::size_t k) { return batch.weight_of(k); });
    }
    write_attributes();
    _file.close();
  }

 private:
  /// Counts time from the first row, in the longest tick that keeps every time exact.
  void choose_time_scale() {
    const Period period = period_of(_comm, _contacts);
    _origin = period.first;
    _tick = period.resolution == 0 ? 1 : period.resolution;
    // The tick is stored in 64 bits, so a longer one is replaced by a divisor of it.
    if (_tick > INT64_MAX) _tick = common_divisor(_tick, one_second);
    _range = (period.last - period.first) / _tick;
  }

  /// Writes the labels, and each row's source and target as indices into them.
  void write_nodes() {
    const std::int64_t labels_before = _comm.sum_before(count_of(_contacts.labels));
    _file.texts("node", _contacts.labels);
    _checksum.add(_contacts.labels, labels_before);

    const std::vector<std::int64_t> starts = _comm.gather(labels_before);
    const NodeMap node_map(_comm);
    const bool narrow = _comm.sum(count_of(_contacts.labels)) <= UINT32_MAX;
    for (const std::size_t side : {0U, 1U}) {
      write_column<std::int64_t>(
          side == 0 ? "source" : "target", narrow, [&](const Batch& batch, std::size_t k) {
            const NodeId id = batch.ends[2 * k + side];
            return starts[node_map.rank_of(id)] + static_cast<std::int64_t>(node_map.index(id));
          });
    }
  }

  /// Writes an array with `value(batch, k)` for every row. If `narrow`, the file holds them as unsigned
  /// 32-bit integers.
  template <class T, class Value>
  void write_column(const std::string& name, bool narrow, Value value) {
    const hid_t array =
        _file.create(name, narrow ? H5T_NATIVE_UINT32 : storage::hdf5_type<T>(), {{"contact", _rows}});
    std::int64_t offset = _first_row;
    for (const Batch& batch : _contacts.batches) {
      Buffer<T> values(batch.size());
      for (std::size_t k = 0; k < batch.size(); ++k) values[k] = value(batch, k);
      _checksum.add<T>(name, offset, values);
      _file.write<T>(array, offset, values);
      offset += count_of(batch);
    }
  }

  /// Writes one of the time columns of the batches, in ticks. An open end is written as its start.
  void write_times(const std::string& name, TimeColumn Batch::*member) {
    const auto ticks = [&](const Batch& batch, std::size_t k) {
      const Time time = (batch.*member)[k];
      return floor_divide((time == open_end ? batch.time[k] : time) - _origin, _tick);
    };
    write_column<std::int64_t>(name, _range <= UINT32_MAX, [&](const Batch& batch, std::size_t k) {
      return static_cast<std::int64_t>(ticks(batch, k) & (tick_modulus - 1));
    });
    if (_range < tick_modulus) return;
    write_column<std::int64_t>(name + "_high", false, [&](const Batch& batch, std::size_t k) {
      return static_cast<std::int64_t>(ticks(batch, k) / tick_modulus);
    });
  }

  void write_attributes() {
    _file.attribute("format", std::string(format_name));
    _file.attribute("format_version", _has_open_ends ? format_version : 1);
    _file.attribute("time_origin_ns", decimal_text(_origin, 1));
    _file.attribute("tick_ns", static_cast<std::int64_t>(_tick));
    _file.attribute("time_unit_ns", _contacts.clock.unit);
    _file.attribute("dates", std::int64_t{_contacts.clock.dates ? 1 : 0});
    _file.attribute("snapshot_files", _contacts.snapshot_files);
    if (!_contacts.snapshot_names.empty())
      _file.texts("snapshot_names", _comm.root() ? texts_of(_contacts.snapshot_names) : Texts());
    _file.attribute("note_if_undirected", spelled(_contacts.note_if_undirected));
    _file.attribute("note_if_directed", spelled(_contacts.note_if_directed));
    _file.attribute("self_contacts", _contacts.dropped.self_contacts);
    _file.attribute("empty_cells", _contacts.dropped.empty_cells);
    _file.attribute("zero_weights", _contacts.dropped.zero_weights);
    _file.attribute("bad_rows", _contacts.dropped.bad_rows);
    _file.attribute("reading", _contacts.reading);
    _file.attribute("merging", _contacts.merging);
    if (_contacts.integer_labels) _file.attribute("label_type", "integer");
    _file.attribute("filtered_rows", _contacts.dropped.filtered);
    _file.attribute("excluded_rows", _contacts.dropped.excluded);
    _file.attribute("unused_time_of_day", spelled(_contacts.unused_time_of_day));
    _file.attribute("checksum", static_cast<std::int64_t>(_comm.sum(_checksum.sum())));
  }

  const parallel::Comm& _comm;
  const Contacts& _contacts;
  storage::Hdf5Writer _file;
  Checksum _checksum;
  std::int64_t _first_row = 0;  // the index in the file of this rank's first row
  std::int64_t _rows = 0;       // on all ranks
  Time _origin = 0;
  Time _tick = 1;
  Time _range = 0;  // the ticks from the first time to the last
  bool _has_open_ends = false;
};

/// What all ranks know of each file. It has only integers, so that a list can be reduced as one array.
struct FileFigures {
  std::int64_t nodes;
  std::int64_t rows;
  std::int64_t checksum;
  std::int64_t manner;  // a hash of how it was converted
  Dropped dropped;
};

/// Where the labels of a file lie among those of all files that are read together. The ranks hold
/// consecutive ranges of those, so a node's id follows from its number in the file by one division.
struct LabelRange {
  std::int64_t first;
  std::int64_t per_rank;  // the last ranks may hold fewer
};

/// Reads parts of one file. Nothing here is collective.
class ContactReader {
 public:
  ContactReader(const parallel::Comm& comm, const std::string& path) : _node_map(comm), _file(path) {
    _file.require_format(format_name, format_version);
    _has_open_ends = _file.has("open");
    if (_file.has("end")) _kind = RowKind::intervals;
    if (_file.has("event")) _kind = RowKind::events;
    _origin = parse_decimal(_file.text("time_origin_ns"), 1).value_or(0);
    _tick = _file.integer("tick_ns");
    if (_tick <= 0 || _file.integer("time_unit_ns") <= 0) _file.damaged("its time scale is not positive");
    _nodes = _file.length("node/end");
    _weighted = _file.has("weight");
    _long_times = _file.has("time_high");
  }

  /// The contacts without their rows and labels.
  Contacts description() const {
    Contacts contacts;
    contacts.kind = _kind;
    contacts.clock = {_file.integer("time_unit_ns"), _file.integer("dates") != 0};
    contacts.snapshot_files = _file.integer("snapshot_files");
    if (_file.has("snapshot_names")) {
      const Texts names = _file.texts("snapshot_names", 0, contacts.snapshot_files);
      for (std::size_t k = 0; k < names.size(); ++k) contacts.snapshot_names.emplace_back(names[k]);
    }
    if (_file.has_attribute("note_if_directed")) {
      contacts.note_if_undirected = printable(_file.text("note_if_undirected"), 400);
      contacts.note_if_directed = printable(_file.text("note_if_directed"), 400);
    }
    contacts.dropped = {_file.integer("self_contacts"), _file.integer("empty_cells"),
                        _file.integer("zero_weights"), _file.integer("bad_rows")};
    if (_file.has_attribute("filtered_rows")) {
      contacts.reading = _file.text("reading");
      contacts.dropped.filtered = _file.integer("filtered_rows");
      contacts.dropped.excluded = _file.integer("excluded_rows");
      contacts.unused_time_of_day = printable(_file.text("unused_time_of_day"), 600);
    }
    if (_file.has_attribute("merging")) contacts.merging = _file.text("merging");
    contacts.integer_labels = _file.has_attribute("label_type");
    return contacts;
  }

  /// Files of snapshots are given a manner of their own by `number`, since each must be moved in time.
  FileFigures figures(std::size_t number) const {
    const Contacts one = description();
    const std::string manner =
        fmt::format("{} {} {} {} {} {} {} {}", one.clock.unit, one.clock.dates, static_cast<int>(one.kind),
                    one.snapshot_files > 0 ? number + 1 : 0, one.integer_labels, one.reading, one.merging,
                    one.unused_time_of_day.empty());
    return {_nodes, _file.length("source"), _file.integer("checksum"),
            static_cast<std::int64_t>(hash_text(manner)), one.dropped};
  }

  /// Appends some of the file's labels to `labels`.
  void read_labels(const storage::Hyperslab& selection, Texts& labels) {
    Texts found = _file.texts("node", selection.column, selection.columns);
    _checksum.add(found, selection.column);
    if (labels.size() == 0) return std::swap(labels, found);
    for (std::size_t k = 0; k < found.size(); ++k) labels.push_back(found[k]);
  }

  Batch read_batch(const storage::Hyperslab& selection, const LabelRange& labels) {
    Batch batch;
    batch.ends.resize(2 * static_cast<std::size_t>(selection.columns));
    const auto nodes_per_rank = static_cast<NodeId>(labels.per_rank);
    for (const std::size_t side : {0U, 1U}) {
      const Buffer<NodeId> nodes = read_column<NodeId>(side == 0 ? "source" : "target", selection);
      NodeId highest = 0;
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        highest = std::max(highest, nodes[k]);
        const NodeId node = static_cast<NodeId>(labels.first) + nodes[k];
        batch.ends[2 * k + side] = _node_map.id(node / nodes_per_rank, node % nodes_per_rank);
      }
      if (highest >= static_cast<std::uint64_t>(_nodes)) _file.damaged("a node number is out of range");
    }
    batch.time = read_times("time", selection);
    if (_kind == RowKind::intervals) batch.stop = read_times("end", selection);
    if (_has_open_ends && !batch.stop.empty())
      batch.stop = with_open_ends(batch.stop, read_column<std::int8_t>("open", selection));
    if (_kind == RowKind::events) batch.event = read_column<std::int8_t>("event", selection);
    if (_weighted) batch.weight = read_column<double>("weight", selection);
    return batch;
  }

  /// This rank's part of the checksum, for all that it has read.
  std::uint64_t checksum() const { return _checksum.sum(); }

 private:
  /// Reads a part of an array, and adds it to the checksum.
  template <class T>
  Buffer<T> read_column(const std::string& name, const storage::Hyperslab& selection) {
    Buffer<T> values = _file.read<T>(name, selection);
    _checksum.add<T>(name, selection.column, values);
    return values;
  }

  TimeColumn read_times(const std::string& name, const storage::Hyperslab& selection) {
    const Buffer<std::int64_t> ticks = read_column<std::int64_t>(name, selection);
    if (!_long_times) return pack_ticks(ticks, _origin, _tick);
    const Buffer<std::int64_t> high = read_column<std::int64_t>(name + "_high", selection);
    TimeColumnBuilder builder(1);
    for (std::size_t k = 0; k < ticks.size(); ++k) {
      const Time count = high[k] * tick_modulus + ticks[k];
      if (count < 0 || count > 4 * time_limit / _tick) _file.damaged("a time is out of range");
      builder.push(_origin + count * _tick);
    }
    return builder.finish();
  }

  static TimeColumn with_open_ends(const TimeColumn& ends, const Buffer<std::int8_t>& open) {
    TimeColumnBuilder builder(1);
    for (std::size_t k = 0; k < open.size(); ++k) builder.push(open[k] != 0 ? open_end : ends[k]);
    return builder.finish();
  }

  NodeMap _node_map;
  storage::Hdf5Reader _file;
  RowKind _kind = RowKind::instants;
  Checksum _checksum;
  Time _origin = 0;
  std::int64_t _tick = 1;
  std::int64_t _nodes = 0;
  bool _weighted = false;
  bool _has_open_ends = false;
  bool _long_times = false;  // whether the times have a second column
};

/// The part of [begin, end) that lies among the `count` items from `first` on, counted from `first`.
storage::Hyperslab part_within(std::int64_t begin, std::int64_t end, std::int64_t first, std::int64_t count) {
  const std::int64_t start = std::clamp<std::int64_t>(begin - first, 0, count);
  return {start, std::clamp<std::int64_t>(end - first, start, count) - start};
}

/// Reads the files [begin, end) as if their labels and their rows were laid end to end. Each rank takes an
/// even share of both, and opens only the files that those lie in. Collective.
Contacts read_end_to_end(const parallel::Comm& comm, const std::vector<std::string>& paths,
                         const std::vector<FileFigures>& files, std::size_t begin, std::size_t end,
                         runtime::Report& report) {
  Contacts part;
  comm.agree([&] { part = ContactReader(comm, paths[begin]).description(); });
  std::int64_t nodes = 0;
  std::int64_t rows = 0;
  for (std::size_t k = begin; k < end; ++k) {
    nodes += files[k].nodes;
    rows += files[k].rows;
    if (k > begin) part.dropped += files[k].dropped;
  }
  LabelRange labels{0, std::max<std::int64_t>(1, (nodes + comm.size() - 1) / comm.size())};
  NodeMap(comm).require_room(static_cast<std::size_t>(labels.per_rank));
  std::vector<std::uint64_t> checksums(end - begin, 0);
  comm.agree([&] {
    const auto slice = static_cast<std::int64_t>(parallel::slice_size(comm));
    std::int64_t first_row = 0;
    for (std::size_t k = begin; k < end; labels.first += files[k].nodes, first_row += files[k++].rows) {
      const storage::Hyperslab own_labels = part_within(
          labels.per_rank * comm.rank(), labels.per_rank * (comm.rank() + 1), labels.first, files[k].nodes);
      const storage::Hyperslab own =
          part_within(comm.share_start(rows, comm.rank()), comm.share_start(rows, comm.rank() + 1), first_row,
                      files[k].rows);
      if (own_labels.columns + own.columns == 0) continue;
      ContactReader reader(comm, paths[k]);
      reader.read_labels(own_labels, part.labels);
      for (std::int64_t done = 0; done < own.columns && !runtime::stop_requested(); done += slice) {
        const double share = static_cast<double>(done) / static_cast<double>(own.columns);
        report.progress("reading", (static_cast<double>(k) + share) / static_cast<double>(files.size()));
        part.batches.push_back(
            reader.read_batch({own.column + done, std::min(slice, own.columns - done)}, labels));
        part.batches.back().input = k;
      }
      checksums[k - begin] = reader.checksum();
    }
  });
  runtime::stop_if_requested(comm);
  comm.reduce(std::span(checksums), MPI_SUM);
  comm.agree([&] {
    for (std::size_t k = begin; k < end; ++k) {
      if (checksums[k - begin] != static_cast<std::uint64_t>(files[k].checksum))
        storage::Hdf5Reader(paths[k]).damaged("its checksum does not match");
    }
  });
  return part;
}

}  // namespace

void write_contact_file(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output) {
  const std::int64_t rows = count_rows(comm, contacts);
  if (rows == 0) reject_together("the input holds no contacts: every row was dropped");
  output.require_space(12 * static_cast<double>(rows));
  ContactWriter(comm, contacts, output).write();
  output.publish();
}

void read_contact_files(const parallel::Comm& comm, const std::vector<std::string>& paths,
                        runtime::Report& report, const std::function<void(Contacts, std::size_t)>& take) {
  std::vector<FileFigures> files(paths.size(), FileFigures{});
  comm.agree([&] {
    for (auto k = static_cast<std::size_t>(comm.rank()); k < paths.size(); k += comm.size())
      files[k] = ContactReader(comm, paths[k]).figures(k);
  });
  comm.reduce(std::span(&files[0].nodes, files.size() * sizeof(FileFigures) / sizeof(std::int64_t)), MPI_SUM);
  double rows = 0;
  for (const FileFigures& file : files) rows += static_cast<double>(file.rows);
  // A row takes about 12 bytes: two node ids and a time.
  runtime::require_memory(comm, 12 * rows / comm.size(), fmt::format("reading {:.1e} contacts", rows));
  // Daily files repeat most of their labels, so only so many of those are in memory at once.
  const std::int64_t most_nodes = std::int64_t{comm.size()} << 18U;
  for (std::size_t begin = 0, end = 0; begin < files.size(); begin = end) {
    std::int64_t nodes = files[end++].nodes;
    for (; end < files.size() && files[end].manner == files[begin].manner; ++end) {
      nodes += files[end].nodes;
      if (nodes > most_nodes) break;
    }
    take(read_end_to_end(comm, paths, files, begin, end, report), begin);
  }
}

const Format converted_format{
    "an HDF5 file", true, [](const Input& input) { return input.signature.starts_with("\x89HDF"); }, nullptr};

}  // namespace temporank::input
