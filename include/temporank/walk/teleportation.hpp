// Teleportation in closed form.
//
// In every snapshot a walker teleports with the probability a, and lands on node i with the probability u_i.
// The density of a node without contacts therefore relaxes toward u_i: after d snapshots, a density y has
// become y b^d + (1 - b^d) u_i, with b = 1 - a. This formula and its geometric sums let a pass skip any
// number of snapshots in which a node is idle, in constant time. They use `log1p` and `expm1` to stay
// accurate when a is tiny. They hold if walkers stay on dangling nodes; jumps.hpp treats the other case.
#pragma once

#include <cmath>
#include <cstdint>

#include "temporank/linalg/extended.hpp"

namespace temporank::walk {

/// The effect of teleportation alone on the density of one node.
class Teleportation {
 public:
  /// `teleport` is a. The probabilities need nothing more, and densities also need `toward`.
  explicit Teleportation(double teleport) : _teleport(teleport), _log_no_jump(std::log1p(-teleport)) {}
  /// The same for a node whose density relaxes toward `target`: its u_i, times the total mass if that is
  /// not 1.
  Teleportation toward(double target) const {
    Teleportation result = *this;
    result._target = target;
    return result;
  }

  bool active() const { return _teleport > 0; }

  /// The probability that a walker does not teleport in this many snapshots, and the probability that it
  /// does.
  double no_jump_probability(std::int64_t snapshots) const {
    return std::exp(_log_no_jump * static_cast<double>(snapshots));
  }
  double jump_probability(std::int64_t snapshots) const {
    return -std::expm1(_log_no_jump * static_cast<double>(snapshots));
  }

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

/// `Teleportation::no_jump_probability` in extended precision, with an error bound.
inline linalg::Extended extended_no_jump_probability(double teleport, std::int64_t snapshots) {
  if (teleport == 0) return linalg::Extended(1);
  const long double logarithm =
      std::log1p(-static_cast<long double>(teleport)) * static_cast<long double>(snapshots);
  return linalg::power_of_two(logarithm / std::log(2.0L), 8 * linalg::Bounded::roundoff);
}

/// `Teleportation::jump_probability` in extended precision, with an error bound.
inline linalg::Extended extended_jump_probability(double teleport, std::int64_t snapshots) {
  const long double logarithm =
      std::log1p(-static_cast<long double>(teleport)) * static_cast<long double>(snapshots);
  return linalg::with_relative_error(linalg::Extended::from({-std::expm1(logarithm)}, 0),
                                     8 * linalg::Bounded::roundoff);
}

}  // namespace temporank::walk
