// Both statistics observe one pass, and differ only in what they sum. Row k stands for v(k + 1). A stretch is
// the consecutive rows from one change of a node's density by a contact up to the next.
#include "temporank/scores/average.hpp"

#include "temporank/linalg/norms.hpp"
#include "temporank/scores/average_with_jumps.hpp"

namespace temporank::scores {
namespace {

/// All that the pass needs for one node. It is kept together so that a contact touches one cache line for the
/// node, or two if the record is large, rather than one in each of several arrays.
template <class Sums>
struct NodeRecord {
  double value;      // the entry of the vector that the pass multiplies
  std::int64_t row;  // the first row of the current stretch
  double density;    // the density in that row
  Sums sums;
};

/// Presents the `value` fields of the records to the pass as a vector.
template <class Sums>
struct PassValues {
  double& operator[](std::size_t node) const { return nodes[node].value; }
  NodeRecord<Sums>* nodes;
};

/// Ends a node's stretch whenever a contact changes its density, and hands that stretch to `add`.
template <class Sums, class Add>
struct StretchAccumulator : walk::DensityObserver {
  /// The pass prefetches the start of a record. A large record may reach into the next cache line, so this
  /// prefetches its last byte.
  [[gnu::always_inline]] void prefetch(std::uint32_t node) const {
    if (sizeof(NodeRecord<Sums>) > 32)
      __builtin_prefetch(reinterpret_cast<const char*>(&nodes[node] + 1) - 1);
  }
  void on_change(std::uint32_t node, std::int64_t row, double density) {
    NodeRecord<Sums>& last = nodes[node];
    add(last.sums, node, last.row, row - last.row, last.density);
    last.row = row;
    last.density = density;
  }
  Buffer<NodeRecord<Sums>> nodes;
  Add add;
};

/// Takes the density `x` through a cycle, and calls `add(sums, node, first row, number of rows, density in
/// the first row)` for every stretch. A stretch may be empty. The records that it returns hold the sums, and
/// v(r + 1) as their values. Collective.
template <class Sums, class Add>
Buffer<NodeRecord<Sums>> accumulate_stretches(const walk::Walk& walk, std::span<const double> x, Add add) {
  StretchAccumulator<Sums, Add> accumulator{{}, Buffer<NodeRecord<Sums>>(x.size()), add};
  for (std::size_t i = 0; i < x.size(); ++i) accumulator.nodes[i] = {x[i], 0, x[i], Sums{}};
  walk.observe_cycle(PassValues<Sums>{accumulator.nodes.data()}, accumulator);
  // A last change at row r ends each node's last stretch.
  for (std::uint32_t i = 0; i < x.size(); ++i) accumulator.on_change(i, walk.snapshots(), 0);
  return std::move(accumulator.nodes);
}

}  // namespace

Average cycle_average(const walk::Walk& walk, std::span<const double> v1) {
  if (walk.jumps()) return average_with_jumps(walk, v1);
  const auto nodes = accumulate_stretches<double>(
      walk, v1,
      [&](double& sum, std::uint32_t node, std::int64_t /*row*/, std::int64_t rows, double density) {
        sum += walk.teleportation_at(node).sum(density, rows);
      });
  Buffer<double> x(v1.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].value;
  const double residual = linalg::distance(walk.comm(), x, v1);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].sums / static_cast<double>(walk.snapshots());
  return {std::move(x), residual};
}

Buffer<double> sum_outside_pauses(const walk::Walk& walk, std::span<const double> v1) {
  const std::vector<network::Pause>& pauses = walk.network().long_pauses;
  std::vector<std::int64_t> paused(1, 0);  // the rows in the first k pauses
  for (const network::Pause& pause : pauses) paused.push_back(paused.back() + pause.end - pause.begin);
  // A stretch starts and ends just after a contact, or with the cycle, so it holds each pause wholly or not
  // at all.
  const auto paused_before = [&](std::int64_t row) {
    return paused[static_cast<std::size_t>(std::ranges::lower_bound(pauses, row, {}, &network::Pause::begin) -
                                           pauses.begin())];
  };
  const auto nodes = accumulate_stretches<double>(
      walk, v1,
      [&](double& sum, std::uint32_t /*node*/, std::int64_t row, std::int64_t rows, double density) {
        sum += density * static_cast<double>(rows - (paused_before(row + rows) - paused_before(row)));
      });
  Buffer<double> sums(v1.size());
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = nodes[i].sums;
  return sums;
}

Fluctuation cycle_fluctuation(const walk::Walk& walk, std::span<const double> v1,
                              std::span<const double> temporank) {
  if (walk.jumps()) return fluctuation_with_jumps(walk, v1, temporank);
  struct Sums {
    double squares;
    double peak;
    std::int64_t peak_row;
  };
  const auto nodes = accumulate_stretches<Sums>(
      walk, v1, [&](Sums& sums, std::uint32_t node, std::int64_t row, std::int64_t rows, double density) {
        if (rows == 0) return;
        const walk::Teleportation teleportation = walk.teleportation_at(node);
        sums.squares += teleportation.squares(density, rows, temporank[node]);
        // Teleportation moves a density monotonically toward u_i, so a stretch peaks in its first or last
        // row.
        for (const std::int64_t later : {std::int64_t{0}, rows - 1}) {
          const double value = teleportation.after(density, later);
          if (value > sums.peak) sums = {sums.squares, value, row + later};
        }
      });
  Fluctuation result;
  for (const NodeRecord<Sums>& node : nodes) {
    result.deviation.push_back(
        std::sqrt(std::max(0.0, node.sums.squares) / static_cast<double>(walk.snapshots())));
    result.peak.push_back(node.sums.peak);
    result.peak_snapshot.push_back(node.sums.peak_row);
  }
  return result;
}

}  // namespace temporank::scores
