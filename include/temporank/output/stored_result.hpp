// Reads a result file on any number of ranks. Each rank takes an equal, contiguous share of the file's nodes.
//
// Densities are read in either stored form, and never all at once. Row k holds v(k + 1). The dense form is
// read only where it is needed. The changes of the sparse form are in no particular order, so each query
// scans them all, and the ranks share that scan.
#pragma once

#include "temporank/network/windows.hpp"
#include "temporank/scores/explain.hpp"
#include "temporank/storage/hdf5.hpp"
#include "temporank/walk/teleportation.hpp"

namespace temporank::output {

/// Says that the node with the global number `node` has `density` in row `row`. `IdleRule` gives its density
/// from there until its next change.
struct Change {
  std::int64_t node;
  std::int64_t row;
  double density;
};

/// How a node's density goes on from a change, in the rows in which no contact changes it.
struct IdleRule {
  /// The density in `row` of a node whose last change is `last`, and whose entry of u is `target`.
  double density(const Change& last, std::int64_t row, double target) const;

  walk::Teleportation teleportation;
  /// If dangling nodes jump, the rows from which on the jumping mass has each of `jump_masses`. Otherwise
  /// these are empty.
  Buffer<std::int64_t> jump_rows = {};
  Buffer<double> jump_masses = {};
};

/// The density in row 0: the stationary v(1), or 1/N for every node.
enum class Start { stationary, uniform };

/// An open result file. The methods that read it refuse a damaged file, and densities that it does not hold.
class StoredResult {
 public:
  /// Opens the file, and reads the labels of this rank's nodes. Collective.
  StoredResult(const parallel::Comm& comm, const std::string& path);

  /// Reads which window each snapshot is, which `start` and `row_at` need. Collective.
  void load_times();

  const network::Windows& windows() const { return _windows; }
  /// The time at which the snapshot of a row starts.
  Time start(std::int64_t row) const {
    return _windows.start(_snapshot_windows.empty() ? row : _snapshot_windows[static_cast<std::size_t>(row)]);
  }
  /// The row that holds the density at `time`, or nothing outside the period. For an empty window that was
  /// left out, it is the row of the next snapshot, which may be row r.
  std::optional<std::int64_t> row_at(Time time) const;
  const Texts& labels() const { return _labels; }
  bool converged() const { return _converged; }
  /// The column that the result was sorted by.
  const std::string& sort_by() const { return _sort_by; }
  /// The rule between the changes that `time_series` returns for the same arguments. Collective.
  IdleRule idle_rule(const std::vector<std::int64_t>& nodes, Start start) const;
  /// The entries of u for a range of nodes. Collective.
  Buffer<double> target(const storage::Hyperslab& nodes) const;
  /// The names of the arrays that have a value for each node.
  const std::vector<std::string>& columns() const { return _columns; }
  /// Returns this rank's share of one of those. Collective.
  Buffer<double> column(const std::string& name) const;
  /// Returns the densities of this rank's nodes in one row, which may be row r. Collective.
  Buffer<double> row(std::int64_t row, Start start) const;
  /// The same for row r and a range of nodes. It is not stored for a uniform start.
  Buffer<double> last_row(const storage::Hyperslab& nodes) const;
  /// Returns the changes of a few nodes, which are given by their global numbers. Every rank gets all of
  /// them, sorted by node and row, and each node has one for row 0. Collective.
  std::vector<Change> time_series(const std::vector<std::int64_t>& nodes, Start start) const;
  /// The nodes that were explained, best first, and this rank's share of the rows for them. Collective.
  std::vector<std::int64_t> explained_nodes() const;
  Buffer<scores::Arrival> explanation() const;
  /// Returns the names of this rank's share of the groups, and appends their columns. Collective.
  Texts groups(std::vector<std::pair<std::string, Buffer<double>>>& columns) const;

 private:
  /// Returns the HDF5 group that holds the time series of `nodes`, or of all nodes if `nodes` is empty.
  /// Collective.
  std::string group_for(const std::vector<std::int64_t>& nodes, Start start) const;
  /// Returns row 0 for a range of nodes. The sparse form does not list that row.
  Buffer<double> first_row(const storage::Hyperslab& nodes, Start start) const;
  /// Reads all changes in `group`, a slice for each rank at a time, and calls `work(changes)` on each slice.
  /// All ranks make the same number of calls, so `work` may be collective. Collective.
  template <class Work>
  void scan_changes(const std::string& group, Work work) const;

  parallel::Comm _comm;
  std::string _path;
  std::optional<storage::Hdf5Reader> _file;
  std::int64_t _node_count = 0;
  storage::Hyperslab _share;  // this rank's range of the nodes
  Texts _labels;
  std::vector<std::string> _columns;
  network::Windows _windows;
  Buffer<std::int64_t> _snapshot_windows;  // empty unless windows were left out
  double _teleport = 0;
  bool _jumps = false;
  bool _converged = false;
  bool _periodic = true;  // If not, row r is the final density instead of v(1).
  std::string _sort_by = "temporank";
};

}  // namespace temporank::output
