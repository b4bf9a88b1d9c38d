// Teleportation: the density u on which walkers land, and the closed form of what it does to an idle node.
//
// In every snapshot a walker teleports with the probability a, and lands on node i with the probability u_i.
// The density of a node without contacts therefore relaxes toward u_i: after d snapshots, a density y has
// become y b^d + (1 - b^d) u_i, with b = 1 - a. This formula and its geometric sums let a pass skip any
// number of snapshots in which a node is idle, in constant time. They use `log1p` and `expm1` to stay
// accurate when a is tiny.
//
// u is uniform unless the user gives weights. Each rank holds the weights of its own nodes. Sums of weights
// are taken in 128-bit fixed point, where addition and subtraction are exact. The weight of all nodes outside
// a set can therefore be found from the set alone, with no cancellation, however little is left.
#pragma once

#include <cmath>
#include <cstdint>

#include "temporank/linalg/extended.hpp"
#include "temporank/network/network.hpp"

namespace temporank::walk {

/// The density u to which walkers teleport, and to which they jump from dangling nodes. A given start is such
/// a density too.
class TeleportTarget {
 public:
  /// A sum of weights, in units of 2^-90.
  __extension__ using WeightSum = __int128;

  /// `weights` has a value of 0 or more for each node of this rank, and is positive somewhere on some rank.
  /// If it is null, u is uniform. Collective.
  TeleportTarget(const network::Network& network, const Buffer<double>* weights);

  bool is_uniform() const { return _is_uniform; }
  /// The node's weight, which is proportional to u. It is scaled by a power of two so that all are below 2.
  double weight(std::size_t node) const { return _is_uniform ? 1 : _weights[node]; }
  /// The node's entry of u.
  double operator[](std::size_t node) const { return weight(node) * _scale; }
  /// This rank's part of u.
  Buffer<double> density() const;
  /// The factor that turns weights into u, with its error bound.
  const linalg::Extended& scale() const { return _extended_scale; }
  /// A hash of the labels and their weights, which is the same on any rank count. It is 0 if u is uniform.
  std::uint64_t fingerprint() const { return _fingerprint; }

  /// The node's weight in fixed point. It is rounded up, so that it is 0 only if the weight is.
  WeightSum fixed_weight(std::size_t node) const { return to_fixed(weight(node)); }
  /// The sum of `fixed_weight` over this rank's nodes.
  WeightSum local_weight() const { return _local_weight; }
  /// A sum of `fixed_weight` as a number, with an error bound that covers the rounding of its terms.
  linalg::Extended value_of(WeightSum sum) const;

  static constexpr double fixed_unit = 0x1p-90;
  static WeightSum to_fixed(double weight) { return static_cast<WeightSum>(std::ceil(weight / fixed_unit)); }

 private:
  std::size_t _size;
  bool _is_uniform;
  Buffer<double> _weights;  // empty if u is uniform
  WeightSum _local_weight = 0;
  double _rounded_weights = 0;  // how many weights, on all ranks, are not exact in fixed point
  linalg::Extended _extended_scale;
  double _scale = 0;
  std::uint64_t _fingerprint = 0;
};

/// The effect of teleportation alone on the density of one node.
class Teleportation {
 public:
  /// `teleport` is a. The probabilities need nothing more, and densities also need `toward`. If a is 1, its
  /// logarithm is kept finite, so that 0 snapshots still change nothing.
  explicit Teleportation(double teleport)
      : _teleport(teleport), _log_no_jump(teleport < 1 ? std::log1p(-teleport) : -1000) {}
  /// The same for a node whose density relaxes toward `target`: its u_i, times the total mass if that is
  /// not 1.
  Teleportation toward(double target) const {
    Teleportation result = *this;
    result._target = target;
    return result;
  }

  double probability() const { return _teleport; }
  bool active() const { return _teleport > 0; }

  /// The probability that a walker does not teleport in this many snapshots, and the probability that it
  /// does.
  double no_jump_probability(std::int64_t snapshots) const {
    return std::exp(_log_no_jump * static_cast<double>(snapshots));
  }
  double jump_probability(std::int64_t snapshots) const {
    return -std::expm1(_log_no_jump * static_cast<double>(snapshots));
  }
  /// The same in extended precision, with error bounds. a must be below 1.
  linalg::Extended extended_no_jump_probability(std::int64_t snapshots) const;
  linalg::Extended extended_jump_probability(std::int64_t snapshots) const;

  /// The density of a node after this many snapshots without a contact.
  double after(double density, std::int64_t snapshots) const {
    if (!active() || snapshots == 0) return density;
    const double share = snapshots == 1 ? _teleport : jump_probability(snapshots);
    return density * (1 - share) + _target * share;
  }
  /// The sum of `after(density, d)` for d below `snapshots`.
  double sum(double density, std::int64_t snapshots) const {
    const auto count = static_cast<double>(snapshots);
    if (!active()) return density * count;
    const double series = std::min(count, jump_probability(snapshots) / _teleport);
    return density * series + _target * (count - series);
  }
  /// The sum of `(after(density, d) - centre)^2` for d below `snapshots`.
  double squares(double density, std::int64_t snapshots, double centre) const {
    const auto count = static_cast<double>(snapshots);
    if (!active()) return (density - centre) * (density - centre) * count;
    // Each term is (steady + transient b^d)^2, which expands into a constant and two geometric series.
    const double transient = density - _target;
    const double steady = _target - centre;
    const double share = jump_probability(snapshots);
    return steady * steady * count + 2 * steady * transient * share / _teleport +
           transient * transient * share * (2 - share) / (_teleport * (2 - _teleport));
  }

 private:
  double _teleport;
  double _log_no_jump;  // log(1 - a)
  double _target = 0;
};

}  // namespace temporank::walk
