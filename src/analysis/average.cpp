#include "temporank/analysis/average.hpp"

#include "temporank/parallel/norms.hpp"

namespace temporank {
namespace {

/// A node's walkers, its last change and what is summed for it, together so that a contact touches one cache
/// line.
template <class Tally>
struct Held {
  double walkers;
  std::int64_t row;
  double density;
  Tally tally;
};

template <class Tally>
struct Walkers {
  double& operator[](std::size_t node) const { return nodes[node].walkers; }
  Held<Tally>* nodes;
};

template <class Tally, class Add>
struct Tallier : Bystander {
  void expect(std::uint32_t node) const {
    if (sizeof(Held<Tally>) > 32) __builtin_prefetch(reinterpret_cast<const char*>(&nodes[node] + 1) - 1);
  }
  void change(std::uint32_t node, std::int64_t row, double density) {
    Held<Tally>& last = nodes[node];
    add(last.tally, node, last.row, row - last.row, last.density);
    last.row = row;
    last.density = density;
  }
  Buffer<Held<Tally>> nodes;
  Add add;
};

/// Calls `add(tally, node, first row, rows, density in the first)` for each stretch without a change. Leaves
/// v(r + 1) as the walkers.
template <class Tally, class Add>
Buffer<Held<Tally>> tally_stretches(const Walk& walk, std::span<const double> x, Add add) {
  Tallier<Tally, Add> tallier{{}, Buffer<Held<Tally>>(x.size()), add};
  for (std::size_t i = 0; i < x.size(); ++i) tallier.nodes[i] = {x[i], 0, x[i], Tally{}};
  walk.follow(Walkers<Tally>{tallier.nodes.data()}, tallier);
  for (std::uint32_t i = 0; i < x.size(); ++i) tallier.change(i, walk.snapshots(), 0);
  return std::move(tallier.nodes);
}

}  // namespace

Average cycle_average(const Walk& walk, std::span<const double> v1) {
  const auto nodes = tally_stretches<double>(
      walk, v1,
      [drift = walk.drift()](double& sum, std::uint32_t /*node*/, std::int64_t /*row*/, std::int64_t rows,
                             double density) { sum += drift.sum(density, rows); });
  Buffer<double> x(v1.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].walkers;
  const double residual = distance(walk.comm(), x, v1);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = nodes[i].tally / static_cast<double>(walk.snapshots());
  return {std::move(x), residual};
}

Fluctuation cycle_fluctuation(const Walk& walk, std::span<const double> v1,
                              std::span<const double> temporank) {
  struct Tally {
    double squares;
    double peak;
    std::int64_t peak_row;
  };
  const Drift drift = walk.drift();
  const auto nodes = tally_stretches<Tally>(
      walk, v1, [&](Tally& tally, std::uint32_t node, std::int64_t row, std::int64_t rows, double density) {
        if (rows == 0) return;
        tally.squares += drift.squares(density, rows, temporank[node]);
        for (const std::int64_t later : {std::int64_t{0}, rows - 1}) {  // drift is monotonic
          const double value = drift.after(density, later);
          if (value > tally.peak) tally = {tally.squares, value, row + later};
        }
      });
  Fluctuation result;
  for (const Held<Tally>& node : nodes) {
    result.deviation.push_back(
        std::sqrt(std::max(0.0, node.tally.squares) / static_cast<double>(walk.snapshots())));
    result.peak.push_back(node.tally.peak);
    result.peak_snapshot.push_back(node.tally.peak_row);
  }
  return result;
}

}  // namespace temporank
