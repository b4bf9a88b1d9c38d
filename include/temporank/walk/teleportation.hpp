// Teleportation in closed form. A node without contacts drifts toward 1/N: after d snapshots its density y
// has become y b^d + (1 - b^d) / N, with b = 1 - a.
#pragma once

#include <cmath>
#include <cstdint>

#include "temporank/linalg/extended.hpp"

namespace temporank::walk {

class Teleportation {
 public:
  /// `level` is 1/N, times the total mass if that is not 1.
  Teleportation(double teleport, double level)
      : _teleport(teleport), _log(std::log1p(-teleport)), _level(level) {}
  bool active() const { return _teleport > 0; }

  /// The share of the walkers that does not teleport in `snapshots`, and the share that does.
  double no_jump_probability(std::int64_t snapshots) const {
    return std::exp(_log * static_cast<double>(snapshots));
  }
  double jump_probability(std::int64_t snapshots) const {
    return -std::expm1(_log * static_cast<double>(snapshots));
  }

  double after(double density, std::int64_t snapshots) const {
    if (!active() || snapshots == 0) return density;
    const double share = snapshots == 1 ? _teleport : jump_probability(snapshots);
    return density * (1 - share) + _level * share;
  }
  /// The sum of `after(density, d)` for d below `snapshots`.
  double sum(double density, std::int64_t snapshots) const {
    const auto count = static_cast<double>(snapshots);
    if (!active()) return density * count;
    const double series = std::min(count, jump_probability(snapshots) / _teleport);
    return density * series + _level * (count - series);
  }
  /// The sum of `(after(density, d) - centre)^2` for d below `snapshots`.
  double squares(double density, std::int64_t snapshots, double centre) const {
    const auto count = static_cast<double>(snapshots);
    if (!active()) return (density - centre) * (density - centre) * count;
    const double fading = density - _level;
    const double lasting = _level - centre;
    const double share = jump_probability(snapshots);
    return lasting * lasting * count + 2 * lasting * fading * share / _teleport +
           fading * fading * share * (2 - share) / (_teleport * (2 - _teleport));
  }

 private:
  double _teleport;
  double _log;
  double _level;
};

/// `Teleportation::kept` and `Teleportation::lost` with error bounds.
inline linalg::Extended extended_no_jump_probability(double teleport, std::int64_t snapshots) {
  if (teleport == 0) return linalg::Extended(1);
  const long double logarithm =
      std::log1p(-static_cast<long double>(teleport)) * static_cast<long double>(snapshots);
  return linalg::power_of_two(logarithm / std::log(2.0L), 8 * linalg::Bounded::roundoff);
}
inline linalg::Extended extended_jump_probability(double teleport, std::int64_t snapshots) {
  const long double logarithm =
      std::log1p(-static_cast<long double>(teleport)) * static_cast<long double>(snapshots);
  return linalg::with_relative_error(linalg::Extended::from({-std::expm1(logarithm)}, 0),
                                     8 * linalg::Bounded::roundoff);
}

}  // namespace temporank::walk
