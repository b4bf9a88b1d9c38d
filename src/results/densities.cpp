#include "temporank/results/densities.hpp"

#include "temporank/runtime/signals.hpp"

namespace temporank::results {
namespace {

/// Puts changes, which shared rounds deliver early, back in order, and writes the rows between them.
class DenseRows : public walk::DensityObserver {
 public:
  DenseRows(const walk::Walk& walk, std::span<const double> start, hid_t array, storage::Hdf5Writer& file,
            runtime::Report& report)
      : _walk(walk),
        _file(file),
        _report(report),
        _array(array),
        _row(start.begin(), start.end()),
        _block_rows(static_cast<std::int64_t>((std::size_t{1} << 17U) / (start.size() + 1) + 1)),
        _block(_block_rows > 1 ? static_cast<std::size_t>(_block_rows) * start.size() : 0) {}

  void prefetch(std::uint32_t node) const { __builtin_prefetch(&_row[node]); }
  void on_change(std::uint32_t node, std::int64_t row, double density) {
    if (row == _next_row && _walk.teleport() == 0) {
      _row[node] = density;
    } else {
      _pending.push_back({row, density, node});
    }
  }

  /// Writes the rows up to and with `last`.
  void complete_through(std::int64_t last) {
    if (last < _next_row) return;
    const auto sooner = [](const Change& a, const Change& b) { return a.row < b.row; };
    const auto later =
        std::partition(_pending.begin(), _pending.end(), [&](const Change& one) { return one.row <= last; });
    if (!std::is_sorted(_pending.begin(), later, sooner)) std::sort(_pending.begin(), later, sooner);
    const walk::Teleportation teleportation = _walk.teleportation();
    // After a signal the file is given up, but the pass must go on, because other ranks wait for its
    // messages.
    for (auto next = _pending.begin(); _next_row <= last && !runtime::stop_requested(); ++_next_row) {
      if (teleportation.active() && _next_row > 0) {
        for (double& density : _row) density = teleportation.after(density, 1);
      }
      for (; next != later && next->row == _next_row; ++next) _row[next->node] = next->density;
      put_row();
    }
    _pending.erase(_pending.begin(), later);
  }

 private:
  struct Change {
    std::int64_t row;
    double density;
    std::uint32_t node;
  };

  void put_row() {
    const std::int64_t place = _next_row % _block_rows;
    if (!_block.empty()) std::copy(_row.begin(), _row.end(), _block.begin() + place * count_of(_row));
    if (place + 1 < _block_rows && _next_row + 1 < _walk.snapshots()) return;
    _report.progress("writing densities",
                     static_cast<double>(_next_row) / static_cast<double>(_walk.snapshots()));
    _file.write(_array, H5T_NATIVE_DOUBLE,
                {_walk.network().nodes.first, count_of(_row), _next_row - place, place + 1},
                _block.empty() ? _row.data() : _block.data());
  }

  const walk::Walk& _walk;
  storage::Hdf5Writer& _file;
  runtime::Report& _report;
  hid_t _array;
  Buffer<double> _row;
  std::int64_t _block_rows;
  Buffer<double> _block;
  Buffer<Change> _pending;
  std::int64_t _next_row = 0;
};

bool fits_32_bits(const walk::Walk& walk) {
  return std::max(walk.snapshots(), walk.network().nodes.total) <= INT32_MAX;
}

std::int64_t count_changes(const walk::Walk& walk, const std::vector<bool>* only) {
  const walk::Steps& steps = walk.steps();
  std::int64_t count = only == nullptr ? steps.activations() : 0;
  const std::int64_t last = walk.snapshots() - 1;  // its contacts lead back to row 0
  for (const walk::Step& step : only == nullptr ? steps.between(last, last + 1) : steps.steps.all()) {
    step.for_each_activation([&](std::uint32_t node, std::int64_t snapshot, std::uint32_t /*strength*/) {
      count += only == nullptr ? -static_cast<int>(snapshot == last)
                               : static_cast<int>((*only)[node] && snapshot != last);
    });
  }
  return count;
}

template <class Index>
void stream_changes(const walk::Walk& walk, std::span<const double> start, const std::vector<bool>* only,
                    const std::string& group, storage::Hdf5Writer& file, runtime::Report& report) {
  const std::int64_t count = count_changes(walk, only);
  const std::vector<storage::Axis> axes{{"change", walk.comm().sum(count)}};
  const hid_t row_array = file.create(group + "changes/snapshot", storage::hdf5_type<Index>(), axes);
  const hid_t node_array = file.create(group + "changes/node", storage::hdf5_type<Index>(), axes);
  const hid_t value_array = file.create(group + "changes/value", H5T_NATIVE_DOUBLE, axes);
  std::int64_t offset = walk.comm().sum_before(count);
  constexpr std::size_t slice = std::size_t{1} << 18U;
  Buffer<Index> rows(slice);
  Buffer<Index> nodes(slice);
  Buffer<double> values(slice);
  std::size_t held = 0;
  const auto flush = [&, first_offset = offset] {
    report.progress("writing densities",
                    static_cast<double>(offset - first_offset) / static_cast<double>(count));
    if (runtime::stop_requested()) held = 0;  // the file is given up, but other ranks wait for the pass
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
    if (++held == slice) flush();
  };
  struct Recorder : walk::DensityObserver {
    decltype(record) on_change;
  } recorder{{}, record};
  walk.observe_cycle(x.data(), recorder);
  flush();
  runtime::stop_if_requested(walk.comm());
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
  return (fits_32_bits(walk) ? 16 : 24) * static_cast<double>(walk.comm().sum(walk.steps().activations()));
}

}  // namespace temporank::results
