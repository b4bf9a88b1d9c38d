// Sums and other statistics of each node's density over the cycle, in one pass and under every rule.
//
// The r x N densities are never stored. Row k stands for v(k + 1), and a stretch is the consecutive rows from
// one change of a node's density by a contact up to the next. Within a stretch the density has a closed form:
// it drifts by teleportation, or it is the node's share of the mass that has just jumped. So a statistic
// takes a whole stretch at once, and costs O(contacts + N) time and O(N) memory. Jumps add a table with an
// entry for each busy snapshot, and a search in it for each stretch.
#pragma once

#include "temporank/walk/walk.hpp"

namespace temporank::walk {

/// The highest value in some rows, and the first row that has it.
struct Peak {
  double value = 0;
  std::int64_t row = 0;
  /// Takes in a later row.
  void update(const Peak& later) { *this = later.value > value ? later : *this; }
};

/// The mass J that has jumped just before each row from 1 on, with its running sums.
class JumpSeries {
 public:
  /// Appends the rows from `row` up to the next call.
  void add(std::int64_t row, double mass) {
    _runs.push_back({row, mass, empty() ? Sums{} : sums_before(row)});
    _peak.update({mass, row});
  }
  bool empty() const { return _runs.empty(); }
  const Peak& peak() const { return _peak; }
  /// The sum of J over the rows [first, past).
  double sum(std::int64_t first, std::int64_t past) const {
    return sums_before(past).values - sums_before(first).values;
  }
  /// The sum of (`scale` J - `centre`)^2 over those rows.
  double squares(std::int64_t first, std::int64_t past, double scale, double centre) const {
    const auto rows = static_cast<double>(past - first);
    const double offset = scale * _runs[0].mass - centre;
    return scale * scale * (sums_before(past).squares - sums_before(first).squares) +
           2 * scale * offset * (sum(first, past) - rows * _runs[0].mass) + rows * offset * offset;
  }

 private:
  struct Sums {
    double values = 0;
    double squares = 0;  // of the differences from the first J, so that a steady series loses no accuracy
  };
  /// Consecutive rows with the same J.
  struct Run {
    std::int64_t row;
    double mass;
    Sums before;
  };

  Sums sums_before(std::int64_t row) const {
    const Run& run = *std::prev(std::ranges::upper_bound(_runs, row, {}, &Run::row));
    const auto rows = static_cast<double>(row - run.row);
    const double difference = run.mass - _runs[0].mass;
    return {run.before.values + rows * run.mass, run.before.squares + rows * difference * difference};
  }

  std::vector<Run> _runs;
  Peak _peak;
};

/// One node's densities in the rows [begin, end), of which there is at least one. The node has contacts in
/// the snapshots `begin` - 1 and `end` - 1 and in none between, except that a stretch also begins and ends
/// with the cycle.
struct Stretch {
  /// The sum of the densities.
  [[gnu::always_inline]] double sum() const {
    return walk.idle().active() ? sum(begin, end) : density * static_cast<double>(end - begin);
  }
  /// The sum of those that are in the rows [first, past), which may be any range.
  double sum(std::int64_t first, std::int64_t past) const {
    first = std::max(first, begin);
    past = std::min(past, end);
    if (first >= past) return 0;
    if (jumps.empty()) return drift().sum(drift().after(density, first - begin), past - first);
    return (first == begin ? density : 0) + walk.target()[node] * jumps.sum(std::max(first, begin + 1), past);
  }
  /// The sum of the squares of the densities' differences from `centre`.
  double squares(double centre) const {
    if (jumps.empty()) return drift().squares(density, end - begin, centre);
    return (density - centre) * (density - centre) +
           jumps.squares(begin + 1, end, walk.target()[node], centre);
  }
  /// Updates the node's peak, which must have been updated by all its earlier stretches.
  void update(Peak& peak) const {
    peak.update({density, begin});
    // The drift is monotonic, so it peaks in the first row or in the last. With jumps, a contact only adds to
    // J u_i, so the peak of J so far may stand in for that of these rows.
    peak.update(jumps.empty() ? Peak{drift().after(density, end - 1 - begin), end - 1}
                              : Peak{walk.target()[node] * jumps.peak().value, jumps.peak().row});
  }
  Teleportation drift() const { return walk.idle().toward(walk.target()[node]); }

  const Walk& walk;
  const JumpSeries& jumps;
  std::uint32_t node;
  std::int64_t begin;
  std::int64_t end;
  double density;          // in the first row
  bool ends_with_contact;  // false for the rows after the node's last contact
};

/// All that the pass needs for one node. It is kept together so that a contact touches one cache line for the
/// node, or two if the record is large, rather than one in each of several arrays.
template <class Sums>
struct NodeRecord {
  double value;      // the entry of the vector that the pass multiplies
  std::int64_t row;  // the first row of the current stretch
  double density;    // the density in that row
  Sums sums;
};

/// Takes the density `x`, of mass 1, through a cycle, and calls `add(sums, stretch)` for each node's
/// stretches in order, with that node's `Sums`. The records that it returns hold the sums, and v(r + 1) as
/// their values. Collective.
template <class Sums, class Add>
Buffer<NodeRecord<Sums>> accumulate_stretches(const Walk& walk, std::span<const double> x, Add add) {
  /// Presents the `value` fields of the records to the pass as a vector.
  struct Values {
    double& operator[](std::size_t node) const { return nodes[node].value; }
    NodeRecord<Sums>* nodes;
  };
  struct Accumulator : DensityObserver {
    /// The pass prefetches the start of a record. A large record may reach into the next cache line, so this
    /// prefetches its last byte.
    [[gnu::always_inline]] void prefetch(std::uint32_t node) const {
      if (sizeof(NodeRecord<Sums>) > 32)
        __builtin_prefetch(reinterpret_cast<const char*>(&nodes[node] + 1) - 1);
    }
    [[gnu::always_inline]] void on_change(std::uint32_t node, std::int64_t row, double density,
                                          bool by_contact = true) {
      NodeRecord<Sums>& last = nodes[node];
      if (row > last.row) add(last.sums, Stretch{walk, jumps, node, last.row, row, last.density, by_contact});
      last.row = row;
      last.density = density;
    }
    void on_jump(std::int64_t row, std::int64_t /*count*/, double mass) {
      if (row < walk.snapshots()) jumps.add(row, mass);
    }

    const Walk& walk;
    Add add;
    Buffer<NodeRecord<Sums>> nodes;
    JumpSeries jumps;
  } accumulator{{}, walk, add, Buffer<NodeRecord<Sums>>(x.size()), {}};
  for (std::size_t i = 0; i < x.size(); ++i) accumulator.nodes[i] = {x[i], 0, x[i], Sums{}};
  walk.observe_cycle(Values{accumulator.nodes.data()}, accumulator);
  // A last change at row r ends each node's last stretch.
  for (std::uint32_t i = 0; i < x.size(); ++i) accumulator.on_change(i, walk.snapshots(), 0, false);
  return std::move(accumulator.nodes);
}

}  // namespace temporank::walk
