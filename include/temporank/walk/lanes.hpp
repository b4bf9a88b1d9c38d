// Several densities side by side: one pass, and one cache line a node, serve them all.
#pragma once

#include <array>

#include "temporank/walk/walk.hpp"

namespace temporank {

struct Lanes {
  static constexpr std::size_t count = 8;
  std::array<double, count> values;

  Lanes operator*(double factor) const {
    Lanes result;
    for (std::size_t k = 0; k < count; ++k) result.values[k] = values[k] * factor;
    return result;
  }
  Lanes operator+(const Lanes& other) const {
    Lanes result;
    for (std::size_t k = 0; k < count; ++k) result.values[k] = values[k] + other.values[k];
    return result;
  }
};

using LaneStarts = std::array<std::int64_t, Lanes::count>;

/// Takes lane k of x through one whole cycle that starts with snapshot `starts[k]`, without teleportation.
/// Costs about one pass if the starts are close. Collective.
void cycle_lanes(const Walk& walk, const LaneStarts& starts, std::span<Lanes> x);

}  // namespace temporank
