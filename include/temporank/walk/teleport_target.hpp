// The density u to which walkers teleport, and to which they jump from dangling nodes.
//
// u is uniform unless the user gives weights. Each rank holds the weights of its own nodes. Sums of weights
// are taken in 128-bit fixed point, where addition and subtraction are exact. The weight of all nodes outside
// a set can therefore be found from the set alone, with no cancellation, however little is left.
#pragma once

#include "temporank/linalg/extended.hpp"
#include "temporank/network/network.hpp"

namespace temporank::walk {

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

}  // namespace temporank::walk
