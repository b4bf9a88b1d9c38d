// Each form is written by an observer of `Walk::observe_cycle`. After a stop signal the file is abandoned and
// the observers write no more densities, but the pass goes on to its end, because other ranks wait for its
// messages.
#include "temporank/output/densities.hpp"

#include <deque>

#include "temporank/runtime/signals.hpp"

namespace temporank::output {
namespace {

/// Builds this rank's part of the dense rows from the changes that a pass reports, and writes them. Snapshots
/// that share a round report their changes early and out of order, so a change waits in `_pending` until its
/// row is due.
class DenseRows : public walk::DensityObserver {
 public:
  DenseRows(const walk::Walk& walk, std::span<const double> start, hid_t array, storage::Hdf5Writer& file,
            runtime::Report& report)
      : _walk(walk),
        _file(file),
        _report(report),
        _array(array),
        _row(start.begin(), start.end()),
        _buffer_rows(static_cast<std::int64_t>((std::size_t{1} << 17U) / (start.size() + 1) + 1)),
        _buffer(_buffer_rows > 1 ? static_cast<std::size_t>(_buffer_rows) * start.size() : 0) {}

  [[gnu::always_inline]] void prefetch(std::uint32_t node) const { __builtin_prefetch(&_row[node]); }
  void on_change(std::uint32_t node, std::int64_t row, double density) {
    // With teleportation or jumps even a change of the next row must wait, as `complete_through` first
    // applies those to all of `_row`.
    if (row == _next_row && !_walk.idle().active()) {
      _row[node] = density;
    } else {
      _pending.push_back({row, density, node});
    }
  }

  void on_jump(std::int64_t row, std::int64_t /*count*/, double mass) { _levels.emplace_back(row, mass); }

  /// Finishes all rows up to and including `last`.
  void complete_through(std::int64_t last) {
    if (last < _next_row) return;
    const auto by_row = [](const PendingChange& a, const PendingChange& b) { return a.row < b.row; };
    const auto later = std::partition(_pending.begin(), _pending.end(),
                                      [&](const PendingChange& one) { return one.row <= last; });
    if (!std::is_sorted(_pending.begin(), later, by_row)) std::sort(_pending.begin(), later, by_row);
    for (auto next = _pending.begin(); _next_row <= last && !runtime::stop_requested(); ++_next_row) {
      if (_next_row > 0) advance_idle_nodes();
      for (; next != later && next->row == _next_row; ++next) _row[next->node] = next->density;
      buffer_row();
    }
    _pending.erase(_pending.begin(), later);
  }

 private:
  struct PendingChange {
    std::int64_t row;
    double density;
    std::uint32_t node;
  };

  /// Takes `_row` to the next row, as if no node had a contact.
  void advance_idle_nodes() {
    if (!_walk.idle().active()) return;
    while (_levels.size() > 1 && _levels[1].first <= _next_row) _levels.pop_front();
    for (std::size_t i = 0; i < _row.size(); ++i)
      _row[i] = _walk.idle().toward(_levels[0].second * _walk.target()[i]).after(_row[i], 1);
  }

  /// Appends `_row` to the buffer, and writes the buffer if it is full or this is the last row. A row that is
  /// too long to be buffered is written directly.
  void buffer_row() {
    const std::int64_t index = _next_row % _buffer_rows;
    if (!_buffer.empty()) std::copy(_row.begin(), _row.end(), _buffer.begin() + index * count_of(_row));
    if (index + 1 < _buffer_rows && _next_row + 1 < _walk.snapshots()) return;
    _report.progress("writing densities",
                     static_cast<double>(_next_row) / static_cast<double>(_walk.snapshots()));
    _file.write(_array, H5T_NATIVE_DOUBLE,
                {_walk.network().nodes.first, count_of(_row), _next_row - index, index + 1},
                _buffer.empty() ? _row.data() : _buffer.data());
  }

  const walk::Walk& _walk;
  storage::Hdf5Writer& _file;
  runtime::Report& _report;
  hid_t _array;
  Buffer<double> _row;        // the densities of the row that is being built
  std::int64_t _buffer_rows;  // the rows in one write: about 2^17 values, or 1 MiB
  Buffer<double> _buffer;     // empty if a write is a single row
  Buffer<PendingChange> _pending;
  /// From which row on idle nodes tend toward which multiple of u.
  std::deque<std::pair<std::int64_t, double>> _levels{{0, 1.0}};
  std::int64_t _next_row = 0;  // the first row that is not finished
};

/// Whether the sparse form can store its rows and nodes as 32-bit integers.
bool fits_32_bits(const walk::Walk& walk) {
  return std::max(walk.snapshots(), walk.network().nodes.total) <= INT32_MAX;
}

/// Counts the changes that this rank will write: one for each snapshot in which a node has a contact. The
/// last snapshot is left out, because its contacts lead to row r, which is not stored.
std::int64_t count_changes(const walk::Walk& walk, const std::vector<bool>* only) {
  const walk::Steps& steps = walk.steps();
  const std::int64_t last = walk.snapshots() - 1;
  if (only != nullptr) {
    std::int64_t count = 0;
    steps.for_each_activation([&](std::uint32_t node, std::int64_t snapshot, std::uint32_t /*strength*/) {
      count += static_cast<int>((*only)[node] && snapshot != last);
    });
    return count;
  }
  // The total is known, so only the steps that may hold the last snapshot need a visit.
  std::int64_t count = steps.activations();
  for (const walk::Step& step : steps.between(last, last + 1)) {
    step.for_each_activation([&](std::uint32_t /*node*/, std::int64_t snapshot, std::uint32_t /*strength*/) {
      count -= static_cast<int>(snapshot == last);
    });
  }
  return count;
}

/// Does the work of `write_changes`, with rows and nodes stored as `Index`. The changes are counted first, so
/// each rank knows its own range of the arrays, and can fill it during the pass without communication.
/// Collective.
template <class Index>
void stream_changes(const walk::Walk& walk, std::span<const double> start, const std::vector<bool>* only,
                    const std::string& group, storage::Hdf5Writer& file, runtime::Report& report) {
  const std::int64_t count = count_changes(walk, only);
  const std::vector<storage::Axis> axes{{"change", walk.comm().sum(count)}};
  const hid_t row_array = file.create(group + "changes/snapshot", storage::hdf5_type<Index>(), axes);
  const hid_t node_array = file.create(group + "changes/node", storage::hdf5_type<Index>(), axes);
  const hid_t value_array = file.create(group + "changes/value", H5T_NATIVE_DOUBLE, axes);
  std::int64_t offset = walk.comm().sum_before(count);
  constexpr std::size_t capacity = std::size_t{1} << 18U;
  Buffer<Index> rows(capacity);
  Buffer<Index> nodes(capacity);
  Buffer<double> values(capacity);
  std::size_t held = 0;
  const auto flush = [&, first_offset = offset] {
    report.progress("writing densities",
                    static_cast<double>(offset - first_offset) / static_cast<double>(count));
    if (runtime::stop_requested()) held = 0;  // The file is abandoned, so drop the changes.
    file.write(row_array, offset, std::span<const Index>(rows).first(held));
    file.write(node_array, offset, std::span<const Index>(nodes).first(held));
    file.write(value_array, offset, std::span<const double>(values).first(held));
    offset += static_cast<std::int64_t>(std::exchange(held, 0));
  };
  Buffer<double> x(start.begin(), start.end());
  const auto record = [&, r = walk.snapshots(), first = walk.network().nodes.first](
                          std::uint32_t node, std::int64_t row, double density) {
    if (row == r || (only != nullptr && !(*only)[node])) return;
    rows[held] = static_cast<Index>(row);
    nodes[held] = static_cast<Index>(first + node);
    values[held] = density;
    if (++held == capacity) flush();
  };
  // The jumping mass is the same on all ranks, so the first rank stores it.
  std::vector<std::int64_t> jump_rows;
  std::vector<double> jump_masses;
  bool has_jumps = false;
  const auto record_jump = [&](std::int64_t row, std::int64_t /*count*/, double mass) {
    has_jumps = true;
    if (!walk.comm().root() || row == walk.snapshots()) return;
    jump_rows.push_back(row);
    jump_masses.push_back(mass);
  };
  struct Recorder : walk::DensityObserver {
    decltype(record) on_change;
    decltype(record_jump) on_jump;
  } recorder{{}, record, record_jump};
  walk.observe_cycle(x.data(), recorder);
  flush();
  runtime::stop_if_requested(walk.comm());
  if (!has_jumps) return;
  file.column(group + "jumps/snapshot", "jump", jump_rows);
  file.column(group + "jumps/value", "jump", jump_masses);
}

}  // namespace

void write_dense(const walk::Walk& walk, std::span<const double> start, const std::string& group,
                 storage::Hdf5Writer& file, runtime::Report& report) {
  const hid_t array = file.create(group + "density", H5T_NATIVE_DOUBLE,
                                  {{"snapshot", walk.snapshots()}, {"node", walk.network().nodes.total}});
  DenseRows rows(walk, start, array, file, report);
  Buffer<double> x(start.begin(), start.end());
  walk.observe_cycle(x.data(), rows);
  rows.complete_through(walk.snapshots() - 1);
  runtime::stop_if_requested(walk.comm());
}

void write_changes(const walk::Walk& walk, std::span<const double> start, const std::vector<bool>* only,
                   const std::string& group, storage::Hdf5Writer& file, runtime::Report& report) {
  (fits_32_bits(walk) ? stream_changes<std::int32_t> : stream_changes<std::int64_t>)(walk, start, only, group,
                                                                                     file, report);
}

double dense_bytes(const walk::Walk& walk) {
  return 8 * static_cast<double>(walk.snapshots()) * static_cast<double>(walk.network().nodes.total);
}

double changes_bytes(const walk::Walk& walk) {
  // A change takes two indices and a double.
  return (fits_32_bits(walk) ? 16 : 24) * static_cast<double>(walk.comm().sum(walk.steps().activations()));
}

}  // namespace temporank::output
