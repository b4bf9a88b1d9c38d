// The rounding error of a sum of two doubles, which is itself a double (Knuth's TwoSum).
#pragma once

namespace temporank::linalg {

/// Returns the exact sum of a and b, less their sum in floating point. The compiler must not reassociate
/// these operations, as it may under -ffast-math.
inline double sum_error(double a, double b) {
  const double sum = a + b;
  const double b_in_sum = sum - a;
  return (a - (sum - b_in_sum)) + (b - b_in_sum);
}

}  // namespace temporank::linalg
