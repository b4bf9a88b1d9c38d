// Several densities side by side: one pass, and one cache line a node, serve them all.
#pragma once

#include <array>

namespace temporank::linalg {

template <class Real, std::size_t Count>
struct Pack {
  static constexpr std::size_t count = Count;
  std::array<Real, Count> values;

  Pack operator*(double factor) const {
    Pack result;
    for (std::size_t k = 0; k < Count; ++k) result.values[k] = values[k] * static_cast<Real>(factor);
    return result;
  }
  Pack operator+(const Pack& other) const {
    Pack result;
    for (std::size_t k = 0; k < Count; ++k) result.values[k] = values[k] + other.values[k];
    return result;
  }
};

}  // namespace temporank::linalg
