// Reads a result file, each rank its share of the nodes, and never all densities at once. Collective.
#pragma once

#include "temporank/network/windows.hpp"
#include "temporank/storage/hdf5.hpp"
#include "temporank/walk/teleportation.hpp"

namespace temporank::results {

/// From row `row` on, a node has `density`.
struct Change {
  std::int64_t node;
  std::int64_t row;
  double density;
};

enum class Start { stationary, uniform };

class StoredResult {
 public:
  StoredResult(const parallel::Comm& comm, const std::string& path);

  const network::Windows& windows() const { return _windows; }
  const Texts& labels() const { return _labels; }
  bool converged() const { return _converged; }
  walk::Teleportation teleportation() const { return {_teleport, 1 / static_cast<double>(_nodes)}; }
  /// Empty if the file does not have it.
  std::optional<Buffer<double>> column(const std::string& name) const;

  /// The density of this rank's nodes in one row.
  Buffer<double> row(std::int64_t row, Start start) const;
  /// The changes of a few nodes, row 0 included, by node and row, on every rank.
  std::vector<Change> courses(const std::vector<std::int64_t>& nodes, Start start) const;

 private:
  /// Where the courses of `nodes` are, or of all if that is empty.
  std::string group_for(const std::vector<std::int64_t>& nodes, Start start) const;
  Buffer<double> first_row(const storage::Hyperslab& nodes, Start start) const;
  template <class Work>
  void scan_changes(const std::string& group, Work work) const;

  parallel::Comm _comm;
  std::string _path;
  std::optional<storage::Hdf5Reader> _file;
  std::int64_t _nodes = 0;
  storage::Hyperslab _share;
  Texts _labels;
  network::Windows _windows;
  double _teleport = 0;
  bool _converged = false;
};

}  // namespace temporank::results
