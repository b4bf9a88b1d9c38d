// A number type that holds one node's entries of several vectors side by side.
//
// A pass in this type applies the walk to all those vectors at once. They share the cost of reading the
// contacts, and of fetching each node's cache line.
#pragma once

#include <array>
#include <cmath>
#include <span>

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
  Pack operator*(const Pack& other) const {
    Pack result;
    for (std::size_t k = 0; k < Count; ++k) result.values[k] = values[k] * other.values[k];
    return result;
  }
  Pack operator/(const Pack& other) const {
    Pack result;
    for (std::size_t k = 0; k < Count; ++k) result.values[k] = values[k] / other.values[k];
    return result;
  }
  /// This is for vectors that have their zeros in the same places.
  bool is_zero() const { return values[0] == 0; }
};

template <class Real, std::size_t Count>
Pack<Real, Count> sqrt(Pack<Real, Count> pack) {
  for (Real& value : pack.values) value = std::sqrt(value);
  return pack;
}

/// Calls `work` with a view of x as a span of `Pack`s, where x holds `width` interleaved vectors. `width` is
/// 1 or 2.
template <class Real, class Work>
void with_packs(std::span<Real> x, std::size_t width, Work work) {
  if (width == 1) return work(std::span(reinterpret_cast<Pack<Real, 1>*>(x.data()), x.size()));
  work(std::span(reinterpret_cast<Pack<Real, 2>*>(x.data()), x.size() / 2));
}

}  // namespace temporank::linalg
