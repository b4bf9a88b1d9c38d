// Reads happen inside `Comm::agree` or `Comm::on_root`, so damage that one rank finds becomes an error on
// all.
#include "temporank/output/stored_result.hpp"

#include <iterator>
#include <sstream>
#include <tuple>

#include "temporank/output/result_file.hpp"
#include "temporank/parallel/sort.hpp"

namespace temporank::output {
namespace {

/// The most values of one array of densities or changes that a rank reads at once during a scan.
constexpr std::int64_t values_per_read = 1 << 20;

/// Reads the windows from the attributes that give them exactly, and refuses values that are out of range.
network::Windows windows_of(const storage::Hdf5Reader& file) {
  const auto origin = parse_decimal(file.text("time_origin_ns"), 1);
  const auto width = parse_decimal(file.text("window_ns"), 1);
  const auto unit = parse_unit(file.text("time_unit"));
  const std::int64_t count = file.integer("snapshots");
  const auto optional_count = [&](const char* name) {
    return file.has_attribute(name) ? file.integer(name) : 0;
  };
  const std::int64_t months = optional_count("window_months");
  const std::int64_t skipped = optional_count("skipped_windows");
  const Time limit = months > 0 ? 3 * calendar_limit : 4 * time_limit;
  if (!origin || !width || !unit || *width <= 0 || count < 1 || skipped < 0 ||
      Time{count} + skipped > std::min<Time>(limit / *width, INT64_MAX) ||
      (months != 0 && (*width != months * mean_month || std::max(*origin, -*origin) > limit / 2)))
    file.damaged("its times are unreadable");
  return {*origin, *width, count, {*unit, file.integer("dates") != 0}, {months}, skipped};
}

/// Results from before the attribute `columns` have only columns that the list still has.
std::vector<std::string> column_names(const storage::Hdf5Reader& file) {
  std::vector<std::string> names;
  if (file.has_attribute("columns")) {
    std::istringstream lines(file.text("columns"));
    return {std::istream_iterator<std::string>(lines), {}};
  }
  for (const scores::Analysis& analysis : scores::analyses()) {
    for (const scores::Column& column : analysis.columns) {
      if (file.has(column.name)) names.push_back(column.name);
    }
  }
  return names;
}

}  // namespace

double IdleRule::density(const Change& last, std::int64_t row, double target) const {
  if (jump_rows.empty() || row == last.row)
    return teleportation.toward(target).after(last.density, row - last.row);
  return target * jump_masses[static_cast<std::size_t>(std::ranges::upper_bound(jump_rows, row) -
                                                       jump_rows.begin() - 1)];
}

StoredResult::StoredResult(const parallel::Comm& comm, const std::string& path) : _comm(comm), _path(path) {
  comm.agree([&] {
    const storage::Hdf5Reader& file = _file.emplace(path);
    file.require_format(result_format, result_version);
    _node_count = file.length("node");
    _share.column = comm.share_start(_node_count, comm.rank());
    _share.columns = comm.share_start(_node_count, comm.rank() + 1) - _share.column;
    _labels = file.has("labels") ? file.texts("labels", _share.column, _share.columns)
                                 : file.fixed_texts("node", _share.column, _share.columns);
    _columns = column_names(file);
    _windows = windows_of(file);
    _teleport = file.real("teleport");
    _jumps = file.has_attribute("dangling") && file.text("dangling") == "jump";
    if (file.has_attribute("sort_by")) _sort_by = file.text("sort_by");
    _periodic = !file.has_attribute("start");
    _converged = file.integer("converged") != 0;
  });
}

void StoredResult::load_times() {
  _comm.agree([&] {
    if (_windows.skipped == 0) return;
    _snapshot_windows = _file->read<std::int64_t>("snapshot_window", {0, _windows.count});
    if (!std::ranges::is_sorted(_snapshot_windows) || _snapshot_windows.front() < 0 ||
        _snapshot_windows.back() >= _windows.count + _windows.skipped)
      _file->damaged("its snapshots are out of order");
  });
}

std::optional<std::int64_t> StoredResult::row_at(Time time) const {
  if (time < _windows.origin || time >= _windows.end()) return {};
  const auto window = static_cast<std::int64_t>(_windows.window_at(time));
  if (_snapshot_windows.empty()) return window;
  const std::int64_t row = std::ranges::lower_bound(_snapshot_windows, window) - _snapshot_windows.begin();
  return _periodic ? row % _windows.count : row;
}

Buffer<double> StoredResult::column(const std::string& name) const {
  Buffer<double> values;
  _comm.agree([&] { values = _file->read<double>(name, _share); });
  return values;
}

std::string StoredResult::group_for(const std::vector<std::int64_t>& nodes, Start start) const {
  std::string group = start == Start::uniform ? "uniform/" : "";
  _comm.agree([&] {
    if (_file->has(group + "density") || _file->has(group + "changes")) return;
    // The file lacks these densities for all nodes, but may hold them for the nodes of --follow.
    const auto followed = _file->has("followed") ? _file->read<std::int64_t>(
                                                       "followed/index", {0, _file->length("followed/index")})
                                                 : Buffer<std::int64_t>();
    if (nodes.empty() || !std::ranges::all_of(nodes, [&](std::int64_t node) {
          return std::ranges::binary_search(followed, node);
        })) {
      reject("'{}' does not hold these densities; rank again with {}{}, or {} for a few nodes", _path,
             start == Start::uniform ? flag("right-moment") + " and " : "", option("densities", "changes"),
             option("follow"));
    }
    group = "followed/" + group;
  });
  return group;
}

Buffer<double> StoredResult::first_row(const storage::Hyperslab& nodes, Start start) const {
  if (start == Start::stationary) return _file->read<double>("v1", nodes);
  Buffer<double> uniform(static_cast<std::size_t>(nodes.columns), 1 / static_cast<double>(_node_count));
  return uniform;
}

template <class Work>
void StoredResult::scan_changes(const std::string& group, Work work) const {
  std::int64_t total = 0;
  _comm.agree([&] { total = _file->length(group + "changes/value"); });
  for (std::int64_t first = 0; first < total; first += values_per_read * _comm.size()) {
    const std::int64_t begin = std::min(total, first + values_per_read * _comm.rank());
    const storage::Hyperslab selection{begin, std::min(values_per_read, total - begin)};
    Buffer<Change> changes;
    _comm.agree([&] {
      const auto nodes = _file->read<std::int64_t>(group + "changes/node", selection);
      const auto rows = _file->read<std::int64_t>(group + "changes/snapshot", selection);
      const auto values = _file->read<double>(group + "changes/value", selection);
      for (std::size_t k = 0; k < nodes.size(); ++k) {
        if (nodes[k] < 0 || nodes[k] >= _node_count || rows[k] < 0 || rows[k] >= _windows.count)
          _file->damaged("a change is out of range");
        changes.push_back({nodes[k], rows[k], values[k]});
      }
    });
    work(changes);
  }
}

Buffer<double> StoredResult::last_row(const storage::Hyperslab& nodes) const {
  Buffer<double> density;
  _comm.agree([&] { density = _file->read<double>(_periodic ? "v1" : "final", nodes); });
  return density;
}

Buffer<double> StoredResult::row(std::int64_t row, Start start) const {
  if (row == _windows.count) return last_row(_share);
  const std::string group = group_for({}, start);
  const bool dense = _file->has(group + "density");
  Buffer<double> density;
  _comm.agree([&] {
    density = dense ? _file->read<double>(group + "density", {_share.column, _share.columns, row, 1})
                    : first_row(_share, start);
  });
  if (dense) return density;
  // Send the changes up to `row` to the ranks that hold their nodes, which keep the latest for each node.
  // `since` is the row of that change.
  std::vector<std::int64_t> splitters;
  for (int rank = 1; rank < _comm.size(); ++rank) splitters.push_back(_comm.share_start(_node_count, rank));
  Buffer<std::int64_t> since(density.size(), 0);
  scan_changes(group, [&](Buffer<Change>& changes) {
    std::erase_if(changes, [&](const Change& change) { return change.row > row; });
    const parallel::Router router(
        _comm, changes.size(), [&](std::size_t k) { return parallel::part_of(splitters, changes[k].node); });
    for (const Change& change : router.send([&](std::size_t k) { return changes[k]; })) {
      const auto i = static_cast<std::size_t>(change.node - _share.column);
      if (change.row > since[i]) std::tie(since[i], density[i]) = std::pair(change.row, change.density);
    }
  });
  const IdleRule rule = idle_rule({}, start);
  const Buffer<double> u = target(_share);
  for (std::size_t i = 0; i < density.size(); ++i)
    density[i] = rule.density({0, since[i], density[i]}, row, u[i]);
  return density;
}

std::vector<Change> StoredResult::time_series(const std::vector<std::int64_t>& nodes, Start start) const {
  const std::string group = group_for(nodes, start);
  const bool dense = _file->has(group + "density");
  std::vector<std::int64_t> wanted = nodes;
  std::ranges::sort(wanted);
  wanted.erase(std::unique(wanted.begin(), wanted.end()), wanted.end());
  std::vector<Change> found;
  // The root reads row 0. From the dense form it also reads the other rows, and makes a change of each one
  // that differs from the row before, or of every row if walkers teleport or jump.
  _comm.on_root([&] {
    for (const std::int64_t node : wanted) {
      found.push_back({node, 0, first_row({node, 1}, start)[0]});
      for (std::int64_t row = 1; dense && row < _windows.count;) {
        for (const double density : _file->read<double>(
                 group + "density", {node, 1, row, std::min(values_per_read, _windows.count - row)})) {
          if (density != found.back().density || _teleport > 0 || _jumps)
            found.push_back({node, row, density});
          ++row;
        }
      }
    }
  });
  if (!dense) {
    scan_changes(group, [&](const Buffer<Change>& changes) {
      std::ranges::copy_if(changes, std::back_inserter(found), [&](const Change& change) {
        return std::ranges::binary_search(wanted, change.node);
      });
    });
  }
  found = _comm.join(found);
  std::ranges::sort(found, {}, [](const Change& change) { return std::pair(change.node, change.row); });
  return found;
}

std::vector<std::int64_t> StoredResult::explained_nodes() const {
  Buffer<std::int64_t> nodes;
  _comm.agree([&] {
    if (!_file->has("explained"))
      reject("'{}' has no explanation; rank again with {}", _path, flag("explain"));
    nodes = _file->read<std::int64_t>("explained/node", {0, _file->length("explained/node")});
  });
  return {nodes.begin(), nodes.end()};
}

Buffer<scores::Arrival> StoredResult::explanation() const {
  Buffer<scores::Arrival> rows;
  _comm.agree([&] {
    const std::int64_t total = _file->length("explain/node");
    const std::int64_t first = _comm.share_start(total, _comm.rank());
    const storage::Hyperslab share{first, _comm.share_start(total, _comm.rank() + 1) - first};
    scores::for_each_arrival_array([&]<class T>(const char* name, T scores::Arrival::*member) {
      const Buffer<T> values = _file->read<T>(name, share);
      rows.resize(values.size());
      for (std::size_t k = 0; k < values.size(); ++k) rows[k].*member = values[k];
    });
    for (const scores::Arrival& row : rows) {
      if (row.node < 0 || std::max(row.node, row.partner) >= _node_count || row.snapshot >= _windows.count ||
          (row.partner >= 0 && row.snapshot < 0))
        _file->damaged("its explanation is out of range");
    }
  });
  return rows;
}

Texts StoredResult::groups(std::vector<std::pair<std::string, Buffer<double>>>& columns) const {
  Texts names;
  _comm.agree([&] {
    if (!_file->has("groups"))
      reject("'{}' has no groups; rank again with {} and a 'node,group' table", _path, option("groups"));
    const std::int64_t total = _file->length("groups/nodes");
    const std::int64_t first = _comm.share_start(total, _comm.rank());
    const storage::Hyperslab share{first, _comm.share_start(total, _comm.rank() + 1) - first};
    names = _file->texts("groups/name", share.column, share.columns);
    for (const std::string name : {"nodes", "temporank", "null_mean", "null_std", "z", "p"}) {
      if (_file->has("groups/" + name))
        columns.emplace_back(name, _file->read<double>("groups/" + name, share));
    }
  });
  return names;
}

IdleRule StoredResult::idle_rule(const std::vector<std::int64_t>& nodes, Start start) const {
  const std::string group = group_for(nodes, start);
  IdleRule rule{walk::Teleportation(_teleport)};
  _comm.agree([&] {
    if (!_jumps || _file->has(group + "density")) return;
    const storage::Hyperslab all{0, _file->length(group + "jumps/snapshot")};
    rule.jump_rows = _file->read<std::int64_t>(group + "jumps/snapshot", all);
    rule.jump_masses = _file->read<double>(group + "jumps/value", all);
    if (_windows.count > 1 &&
        (all.columns == 0 || rule.jump_rows[0] != 1 || !std::ranges::is_sorted(rule.jump_rows)))
      _file->damaged("its jumps are out of order");
  });
  return rule;
}

Buffer<double> StoredResult::target(const storage::Hyperslab& nodes) const {
  Buffer<double> u;
  _comm.agree([&] {
    u = _file->has("teleport_to") ? _file->read<double>("teleport_to", nodes)
                                  : first_row(nodes, Start::uniform);
  });
  return u;
}

}  // namespace temporank::output
