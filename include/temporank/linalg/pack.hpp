// A number type that holds one node's entries of several vectors side by side.
//
// A pass in this type applies the walk to all those vectors at once. They share the cost of reading the
// contacts, and of fetching each node's cache line.
#pragma once

#include <array>

namespace temporank::linalg {

/// `Count` numbers that are added and scaled together, as if they were one.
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
