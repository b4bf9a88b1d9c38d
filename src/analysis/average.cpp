#include "temporank/analysis/average.hpp"

#include "temporank/linalg/norms.hpp"

namespace temporank::analysis {
namespace {

/// A node's walkers, its last change and what is summed for it, together so that a contact touches one cache
/// line.
template <class Sums>
struct NodeRecord {
  double walkers;
  std::int64_t row;
  double density;
  Sums sums;
};

template <class Sums>
struct Walkers {
  double& operator[](std::size_t node) const { return nodes[node].walkers; }
  NodeRecord<Sums>* nodes;
};

template <class Sums, class Add>
struct Accumulator : walk::DensityObserver {
  void prefetch(std::uint32_t node) const {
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

/// Calls `add(sums, node, first row, rows, density in the first)` for each stretch without a change. Leaves
/// v(r + 1) as the walkers.
template <class Sums, class Add>
Buffer<NodeRecord<Sums>> accumulate_stretches(const walk::Walk& walk, std::span<const double> x, Add add) {
  Accumulator<Sums, Add> accumulator{{}, Buffer<NodeRecord<Sums>>(x.size()), add};
  for (std::size_t i = 0; i < x.size(); ++i) accumulator.nodes[i] = {x[i], 0, x[i], Sums{}};
  walk.observe_cycle(Walkers<Sums>{accumulator.nodes.data()}, accumulator);
  for (std::uint32_t i = 0; i < x.size(); ++i) accumulator.on_change(i, walk.snapshots(), 0);
  return std::move(accumulator.nodes);
}

}  // namespace

Average cycle_average(const walk::Walk& walk, std::span<const double> v1) {
  const auto nodes = accumulate_stretches<double>(
      walk, v1,
      [teleportation = walk.teleportation()](double& sum, std::uint32_t /*node*/, std::int64_t /*row*/,
                                             std::int64_t rows,
                                             double density) { sum += teleportation.sum(density, rows); });
  Buffer<double> x(v1.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].walkers;
  const double residual = linalg::distance(walk.comm(), x, v1);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].sums / static_cast<double>(walk.snapshots());
  return {std::move(x), residual};
}

Fluctuation cycle_fluctuation(const walk::Walk& walk, std::span<const double> v1,
                              std::span<const double> temporank) {
  struct Sums {
    double squares;
    double peak;
    std::int64_t peak_row;
  };
  const walk::Teleportation teleportation = walk.teleportation();
  const auto nodes = accumulate_stretches<Sums>(
      walk, v1, [&](Sums& sums, std::uint32_t node, std::int64_t row, std::int64_t rows, double density) {
        if (rows == 0) return;
        sums.squares += teleportation.squares(density, rows, temporank[node]);
        for (const std::int64_t later : {std::int64_t{0}, rows - 1}) {  // drift is monotonic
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

}  // namespace temporank::analysis
