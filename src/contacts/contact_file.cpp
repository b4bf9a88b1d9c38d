#include "temporank/contacts/contact_file.hpp"

#include <memory>

#include "temporank/base/hash.hpp"
#include "temporank/contacts/format.hpp"
#include "temporank/runtime/memory.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/storage/hdf5.hpp"

namespace temporank::contacts {
namespace {

const char* const format_name = "temporank contacts";
constexpr std::int64_t format_version = 1;
/// Times that need more than 62 bits of ticks keep the rest in a second column.
constexpr tables::Time tick_word = tables::Time{1} << 62U;

/// A checksum of the values and their places, which does not depend on how ranks split the arrays.
class Checksum {
 public:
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
  void add(const Texts& labels, std::int64_t first) {
    for (std::size_t k = 0; k < labels.size(); ++k)
      _sum += hash_text(labels[k], static_cast<std::uint64_t>(first) + k);
  }
  std::int64_t total(const parallel::Comm& comm) const {
    std::uint64_t total = 0;
    for (const std::uint64_t sum : comm.gather(_sum)) total += sum;
    return static_cast<std::int64_t>(total);
  }

 private:
  std::uint64_t _sum = 0;
};

class ContactWriter {
 public:
  ContactWriter(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output)
      : _comm(comm), _contacts(contacts), _file(comm, output.partial(), output.name()) {
    for (const Batch& batch : contacts.batches) _first += count_of(batch);
    _rows = comm.sum(_first);
    _first = comm.sum_before(_first);
  }

  void write() {
    const Period period = period_of(_comm, _contacts);
    _origin = period.first;
    _tick = period.resolution == 0 ? 1 : period.resolution;
    if (_tick > INT64_MAX) _tick = tables::common_divisor(_tick, tables::second);
    _range = (period.last - period.first) / _tick;
    const std::int64_t labels_before = _comm.sum_before(count_of(_contacts.labels));
    _file.texts("node", _contacts.labels);
    _checksum.add(_contacts.labels, labels_before);

    const std::vector<std::int64_t> starts = _comm.gather(labels_before);
    const NodeMap node_map(_comm);
    const bool narrow = _comm.sum(count_of(_contacts.labels)) <= UINT32_MAX;
    for (const std::size_t side : {0U, 1U}) {
      column<std::int64_t>(side == 0 ? "source" : "target", narrow, [&](const Batch& batch, std::size_t k) {
        const NodeId id = batch.ends[2 * k + side];
        return starts[node_map.rank_of(id)] + static_cast<std::int64_t>(node_map.index(id));
      });
    }
    times("time", &Batch::time);
    if (_contacts.kind == RowKind::intervals) times("end", &Batch::stop);
    if (_contacts.kind == RowKind::events) {
      column<std::int8_t>("event", false, [](const Batch& batch, std::size_t k) { return batch.event[k]; });
    }
    const auto& batches = _contacts.batches;
    if (_comm.any(
            std::any_of(batches.begin(), batches.end(), [](const Batch& b) { return !b.weight.empty(); }))) {
      column<double>("weight", false, [](const Batch& batch, std::size_t k) { return batch.weight_of(k); });
    }
    attributes();
    _file.close();
  }

 private:
  /// `narrow` stores 32 bits of each value.
  template <class T, class Value>
  void column(const std::string& name, bool narrow, Value value) {
    const hid_t array =
        _file.create(name, narrow ? H5T_NATIVE_UINT32 : storage::hdf5_type<T>(), {{"contact", _rows}});
    std::int64_t offset = _first;
    for (const Batch& batch : _contacts.batches) {
      Buffer<T> values(batch.size());
      for (std::size_t k = 0; k < batch.size(); ++k) values[k] = value(batch, k);
      _checksum.add<T>(name, offset, values);
      _file.write<T>(array, offset, values);
      offset += count_of(batch);
    }
  }

  void times(const std::string& name, tables::TimeColumn Batch::*member) {
    const auto ticks = [&](const Batch& batch, std::size_t k) {
      return tables::floor_divide((batch.*member)[k] - _origin, _tick);
    };
    column<std::int64_t>(name, _range <= UINT32_MAX, [&](const Batch& batch, std::size_t k) {
      return static_cast<std::int64_t>(ticks(batch, k) & (tick_word - 1));
    });
    if (_range < tick_word) return;
    column<std::int64_t>(name + "_high", false, [&](const Batch& batch, std::size_t k) {
      return static_cast<std::int64_t>(ticks(batch, k) / tick_word);
    });
  }

  void attributes() {
    _file.attribute("format", std::string(format_name));
    _file.attribute("format_version", format_version);
    _file.attribute("time_origin_ns", tables::decimal_text(_origin, 1));
    _file.attribute("tick_ns", static_cast<std::int64_t>(_tick));
    _file.attribute("time_unit_ns", _contacts.clock.unit);
    _file.attribute("dates", std::int64_t{_contacts.clock.dates ? 1 : 0});
    _file.attribute("snapshot_files", _contacts.snapshot_files);
    _file.attribute("self_contacts", _contacts.dropped.self_contacts);
    _file.attribute("empty_cells", _contacts.dropped.empty_cells);
    _file.attribute("zero_weights", _contacts.dropped.zero_weights);
    _file.attribute("bad_rows", _contacts.dropped.bad_rows);
    _file.attribute("checksum", _checksum.total(_comm));
  }

  const parallel::Comm& _comm;
  const Contacts& _contacts;
  storage::Hdf5Writer _file;
  Checksum _checksum;
  std::int64_t _first = 0;
  std::int64_t _rows = 0;
  tables::Time _origin = 0;
  tables::Time _tick = 1;
  tables::Time _range = 0;
};

class ContactReader {
 public:
  ContactReader(const parallel::Comm& comm, const std::string& path) : _node_map(comm), _file(path) {
    _file.require_format(format_name, format_version);
    _contacts.clock = {_file.integer("time_unit_ns"), _file.integer("dates") != 0};
    _contacts.snapshot_files = _file.integer("snapshot_files");
    _contacts.dropped = {_file.integer("self_contacts"), _file.integer("empty_cells"),
                         _file.integer("zero_weights"), _file.integer("bad_rows")};
    if (_file.has("end")) _contacts.kind = RowKind::intervals;
    if (_file.has("event")) _contacts.kind = RowKind::events;
    _origin = tables::parse_decimal(_file.text("time_origin_ns"), 1).value_or(0);
    _tick = _file.integer("tick_ns");
    if (_tick <= 0 || _contacts.clock.unit <= 0) _file.damaged("its time scale is not positive");
    _nodes = _file.length("node/end");
    _per_home = std::max<std::int64_t>(1, (_nodes + comm.size() - 1) / comm.size());
    _rows = _file.length("source");
    _weighted = _file.has("weight");
    _long_times = _file.has("time_high");
    _expected = _file.integer("checksum");
  }

  std::int64_t rows() const { return _rows; }
  std::int64_t nodes_per_home() const { return _per_home; }

  void read(runtime::Report& report) {
    const parallel::Comm& comm = _node_map.comm();
    const std::int64_t first_label = std::min(_nodes, _per_home * comm.rank());
    _contacts.labels = _file.texts("node", first_label, std::min(_per_home, _nodes - first_label));
    _checksum.add(_contacts.labels, first_label);
    const std::int64_t end = comm.share_start(_rows, comm.rank() + 1);
    const auto slice = static_cast<std::int64_t>(parallel::slice_size(comm));
    for (std::int64_t row = comm.share_start(_rows, comm.rank()); row < end && !runtime::stop_requested();
         row += slice) {
      report.progress("reading", static_cast<double>(row) / static_cast<double>(end));
      _contacts.batches.push_back(batch({row, std::min(slice, end - row)}));
    }
  }

  Contacts finish() {
    const bool whole = _checksum.total(_node_map.comm()) == _expected;
    _node_map.comm().agree([&] {
      if (!whole) _file.damaged("its checksum does not match");
    });
    return std::move(_contacts);
  }

 private:
  template <class T>
  Buffer<T> column(const std::string& name, const storage::Hyperslab& selection) {
    Buffer<T> values = _file.read<T>(name, selection);
    _checksum.add<T>(name, selection.column, values);
    return values;
  }

  tables::TimeColumn times(const std::string& name, const storage::Hyperslab& selection) {
    const Buffer<std::int64_t> ticks = column<std::int64_t>(name, selection);
    if (!_long_times) return tables::pack_ticks(ticks, _origin, _tick);
    const Buffer<std::int64_t> high = column<std::int64_t>(name + "_high", selection);
    tables::TimeColumnBuilder builder(1);
    for (std::size_t k = 0; k < ticks.size(); ++k) {
      const tables::Time count = high[k] * tick_word + ticks[k];
      if (count < 0 || count > 4 * tables::time_limit / _tick) _file.damaged("a time is out of range");
      builder.push(_origin + count * _tick);
    }
    return builder.finish();
  }

  Batch batch(const storage::Hyperslab& selection) {
    Batch batch;
    batch.ends.resize(2 * static_cast<std::size_t>(selection.columns));
    const auto per_home = static_cast<NodeId>(_per_home);
    for (const std::size_t side : {0U, 1U}) {
      const Buffer<NodeId> nodes = column<NodeId>(side == 0 ? "source" : "target", selection);
      NodeId highest = 0;
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        highest = std::max(highest, nodes[k]);
        batch.ends[2 * k + side] = _node_map.id(nodes[k] / per_home, nodes[k] % per_home);
      }
      if (highest >= static_cast<std::uint64_t>(_nodes)) _file.damaged("a node number is out of range");
    }
    batch.time = times("time", selection);
    if (_contacts.kind == RowKind::intervals) batch.stop = times("end", selection);
    if (_contacts.kind == RowKind::events) batch.event = column<std::int8_t>("event", selection);
    if (_weighted) batch.weight = column<double>("weight", selection);
    return batch;
  }

  NodeMap _node_map;
  storage::Hdf5Reader _file;
  Contacts _contacts;
  Checksum _checksum;
  tables::Time _origin = 0;
  std::int64_t _tick = 1;
  std::int64_t _nodes = 0;
  std::int64_t _per_home = 1;
  std::int64_t _rows = 0;
  std::int64_t _expected = 0;
  bool _weighted = false;
  bool _long_times = false;
};

// NOLINTNEXTLINE(performance-unnecessary-value-param): the signature is that of `Format::read`.
Contacts read_converted(const parallel::Comm& comm, std::vector<bytes::Input> inputs,
                        const tables::ReadOptions& /*options*/, runtime::Report& report) {
  if (inputs.size() > 1)
    reject_together("'{}' is an HDF5 file, which is read only alone; leave it out", inputs[1].path);
  const std::string& path = inputs[0].path;
  std::unique_ptr<ContactReader> reader;
  comm.agree([&] { reader = std::make_unique<ContactReader>(comm, path); });
  NodeMap(comm).require_room(static_cast<std::size_t>(reader->nodes_per_home()));
  const auto rows = static_cast<double>(reader->rows());
  runtime::require_memory(comm, 12 * rows / comm.size(), fmt::format("reading {:.1e} contacts", rows));
  comm.agree([&] { reader->read(report); });
  runtime::stop_if_requested(comm);
  return reader->finish();
}

}  // namespace

void write_contact_file(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output) {
  const std::int64_t rows = count_rows(comm, contacts);
  if (rows == 0) reject_together("the input holds no contacts: every row was dropped");
  output.require_space(12 * static_cast<double>(rows));
  ContactWriter(comm, contacts, output).write();
  output.publish();
}

const Format converted_format{
    "an HDF5 file", [](const bytes::Input& input) { return input.signature.starts_with("\x89HDF"); },
    read_converted};

}  // namespace temporank::contacts
