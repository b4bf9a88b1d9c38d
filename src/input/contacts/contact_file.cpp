// Writes and reads the file of converted contacts. Times are stored as whole ticks from an origin, and a
// checksum over all arrays detects damage.
#include "temporank/input/contacts/contact_file.hpp"

#include <memory>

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
  /// The checksum of what all ranks have added. Collective.
  std::int64_t total(const parallel::Comm& comm) const {
    std::uint64_t total = 0;
    for (const std::uint64_t sum : comm.gather(_sum)) total += sum;
    return static_cast<std::int64_t>(total);
  }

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
    _file.attribute("filtered_rows", _contacts.dropped.filtered);
    _file.attribute("excluded_rows", _contacts.dropped.excluded);
    _file.attribute("unused_time_of_day", spelled(_contacts.unused_time_of_day));
    _file.attribute("checksum", _checksum.total(_comm));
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

/// Reads the file. The ranks take even shares of the rows, and consecutive ranges of the labels, so a node's
/// id follows from its number in the file by one division. Only `finish` is collective.
class ContactReader {
 public:
  ContactReader(const parallel::Comm& comm, const std::string& path) : _node_map(comm), _file(path) {
    _file.require_format(format_name, format_version);
    _contacts.clock = {_file.integer("time_unit_ns"), _file.integer("dates") != 0};
    _contacts.snapshot_files = _file.integer("snapshot_files");
    if (_file.has("snapshot_names")) {
      const Texts names = _file.texts("snapshot_names", 0, _contacts.snapshot_files);
      for (std::size_t k = 0; k < names.size(); ++k) _contacts.snapshot_names.emplace_back(names[k]);
    }
    if (_file.has_attribute("note_if_directed")) {
      _contacts.note_if_undirected = printable(_file.text("note_if_undirected"), 400);
      _contacts.note_if_directed = printable(_file.text("note_if_directed"), 400);
    }
    _contacts.dropped = {_file.integer("self_contacts"), _file.integer("empty_cells"),
                         _file.integer("zero_weights"), _file.integer("bad_rows")};
    if (_file.has_attribute("filtered_rows")) {
      _contacts.reading = _file.text("reading");
      _contacts.dropped.filtered = _file.integer("filtered_rows");
      _contacts.dropped.excluded = _file.integer("excluded_rows");
      _contacts.unused_time_of_day = printable(_file.text("unused_time_of_day"), 600);
    }
    _has_open_ends = _file.has("open");
    if (_file.has("end")) _contacts.kind = RowKind::intervals;
    if (_file.has("event")) _contacts.kind = RowKind::events;
    _origin = parse_decimal(_file.text("time_origin_ns"), 1).value_or(0);
    _tick = _file.integer("tick_ns");
    if (_tick <= 0 || _contacts.clock.unit <= 0) _file.damaged("its time scale is not positive");
    _nodes = _file.length("node/end");
    _nodes_per_rank = std::max<std::int64_t>(1, (_nodes + comm.size() - 1) / comm.size());
    _rows = _file.length("source");
    _weighted = _file.has("weight");
    _long_times = _file.has("time_high");
    _stored_checksum = _file.integer("checksum");
  }

  std::int64_t rows() const { return _rows; }
  std::int64_t nodes_per_rank() const { return _nodes_per_rank; }

  /// Reads this rank's labels and rows. It returns early if a signal has asked for a stop.
  void read(runtime::Report& report) {
    const parallel::Comm& comm = _node_map.comm();
    const std::int64_t first_label = std::min(_nodes, _nodes_per_rank * comm.rank());
    _contacts.labels = _file.texts("node", first_label, std::min(_nodes_per_rank, _nodes - first_label));
    _checksum.add(_contacts.labels, first_label);
    const std::int64_t end = comm.share_start(_rows, comm.rank() + 1);
    const auto slice = static_cast<std::int64_t>(parallel::slice_size(comm));
    for (std::int64_t row = comm.share_start(_rows, comm.rank()); row < end && !runtime::stop_requested();
         row += slice) {
      report.progress("reading", static_cast<double>(row) / static_cast<double>(end));
      _contacts.batches.push_back(read_batch({row, std::min(slice, end - row)}));
    }
  }

  /// Verifies the checksum, and hands over the contacts. Collective.
  Contacts finish() {
    const bool intact = _checksum.total(_node_map.comm()) == _stored_checksum;
    _node_map.comm().agree([&] {
      if (!intact) _file.damaged("its checksum does not match");
    });
    return std::move(_contacts);
  }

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

  Batch read_batch(const storage::Hyperslab& selection) {
    Batch batch;
    batch.ends.resize(2 * static_cast<std::size_t>(selection.columns));
    const auto nodes_per_rank = static_cast<NodeId>(_nodes_per_rank);
    for (const std::size_t side : {0U, 1U}) {
      const Buffer<NodeId> nodes = read_column<NodeId>(side == 0 ? "source" : "target", selection);
      NodeId highest = 0;
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        highest = std::max(highest, nodes[k]);
        batch.ends[2 * k + side] = _node_map.id(nodes[k] / nodes_per_rank, nodes[k] % nodes_per_rank);
      }
      if (highest >= static_cast<std::uint64_t>(_nodes)) _file.damaged("a node number is out of range");
    }
    batch.time = read_times("time", selection);
    if (_contacts.kind == RowKind::intervals) batch.stop = read_times("end", selection);
    if (_has_open_ends && !batch.stop.empty())
      batch.stop = with_open_ends(batch.stop, read_column<std::int8_t>("open", selection));
    if (_contacts.kind == RowKind::events) batch.event = read_column<std::int8_t>("event", selection);
    if (_weighted) batch.weight = read_column<double>("weight", selection);
    return batch;
  }

  NodeMap _node_map;
  storage::Hdf5Reader _file;
  Contacts _contacts;
  Checksum _checksum;
  Time _origin = 0;
  std::int64_t _tick = 1;
  std::int64_t _nodes = 0;
  std::int64_t _nodes_per_rank = 1;  // the last ranks may hold fewer
  std::int64_t _rows = 0;
  std::int64_t _stored_checksum = 0;
  bool _weighted = false;
  bool _has_open_ends = false;
  bool _long_times = false;  // whether the times have a second column
};

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is that of `Format::read`.
Contacts read_converted(const parallel::Comm& comm, std::vector<Input> inputs, const ReadOptions& options,
                        runtime::Report& report) {
  if (inputs.size() > 1)
    reject_together("'{}' is an HDF5 file, which is read only alone; leave it out", inputs[1].path);
  const std::string& path = inputs[0].path;
  std::unique_ptr<ContactReader> reader;
  comm.agree([&] { reader = std::make_unique<ContactReader>(comm, path); });
  NodeMap(comm).require_room(static_cast<std::size_t>(reader->nodes_per_rank()));
  const auto rows = static_cast<double>(reader->rows());
  // A row takes about 12 bytes: two node ids and a time.
  runtime::require_memory(comm, 12 * rows / comm.size(), fmt::format("reading {:.1e} contacts", rows));
  comm.agree([&] { reader->read(report); });
  runtime::stop_if_requested(comm);
  Contacts contacts = reader->finish();
  // One config file may serve both `convert` and `rank`, so options that were applied then may be given
  // again.
  const bool same_reading = contacts.reading == row_options_text(options);
  if (!same_reading) require_no_table_options(inputs[0], converted_format, options, false);
  if (!same_reading) exclude_nodes(comm, options.exclude, contacts, report);
  return contacts;
}

}  // namespace

void write_contact_file(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output) {
  const std::int64_t rows = count_rows(comm, contacts);
  if (rows == 0) reject_together("the input holds no contacts: every row was dropped");
  output.require_space(12 * static_cast<double>(rows));
  ContactWriter(comm, contacts, output).write();
  output.publish();
}

const Format converted_format{"an HDF5 file", true,
                              [](const Input& input) { return input.signature.starts_with("\x89HDF"); },
                              read_converted};

}  // namespace temporank::input
