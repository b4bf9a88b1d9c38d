#include "temporank/analysis/average.hpp"

#include "temporank/solve/refinement.hpp"

namespace temporank {
namespace {

/// A node's last change, beside what is summed for it, so that a contact touches one cache line more.
template <class Tally>
struct Held {
  std::int64_t row;
  double density;
  Tally tally;
};

template <class Tally, class Add>
struct Tallier : Bystander {
  void expect(std::uint32_t node) const {
    __builtin_prefetch(&nodes[node].row);
    __builtin_prefetch(&nodes[node].tally);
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
/// v(r + 1) in `x`.
template <class Tally, class Add>
Buffer<Held<Tally>> tally_stretches(const Walk& walk, std::span<double> x, Add add) {
  Tallier<Tally, Add> tallier{{}, Buffer<Held<Tally>>(x.size()), add};
  for (std::size_t i = 0; i < x.size(); ++i) tallier.nodes[i] = {0, x[i], Tally{}};
  walk.follow(x, tallier);
  for (std::uint32_t i = 0; i < x.size(); ++i) tallier.change(i, walk.snapshots(), 0);
  return std::move(tallier.nodes);
}

}  // namespace

Average cycle_average(const Walk& walk, std::span<const double> v1) {
  Buffer<double> x(v1.begin(), v1.end());
  const auto nodes = tally_stretches<double>(
      walk, x,
      [drift = walk.drift()](double& sum, std::uint32_t /*node*/, std::int64_t /*row*/, std::int64_t rows,
                             double density) { sum += drift.sum(density, rows); });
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
  Buffer<double> x(v1.begin(), v1.end());
  const Drift drift = walk.drift();
  const auto nodes = tally_stretches<Tally>(
      walk, x, [&](Tally& tally, std::uint32_t node, std::int64_t row, std::int64_t rows, double density) {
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
