// The rounding of sums: the exact error of one addition, and a long sum whose error stays small.
#pragma once

#include <utility>

namespace temporank::linalg {

/// Returns the exact sum of a and b, less their sum in floating point. That is itself a double (Knuth's
/// TwoSum). The compiler must not reassociate these operations, as it may under -ffast-math.
inline double sum_error(double a, double b) {
  const double sum = a + b;
  const double b_in_sum = sum - a;
  return (a - (sum - b_in_sum)) + (b - b_in_sum);
}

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
