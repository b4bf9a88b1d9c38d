// A running sum whose rounding error grows slowly with the number of terms.
#pragma once

#include <utility>

namespace temporank::linalg {

/// Adds the terms in blocks, and the blocks in larger blocks. Up to some 1e8 terms, no partial sum then takes
/// more than 512 additions, which matters most in single precision. `T{}` must be zero.
template <class T>
class BlockedSum {
 public:
  void add(const T& term) {
    _small = _small + term;
    if (++_count % 512 != 0) return;
    _medium = _medium + std::exchange(_small, T{});
    if (_count % (512 * 512) == 0) _large = _large + std::exchange(_medium, T{});
  }
  T total() const { return _small + _medium + _large; }

 private:
  T _small{};
  T _medium{};
  T _large{};
  unsigned _count = 0;
};

}  // namespace temporank::linalg
