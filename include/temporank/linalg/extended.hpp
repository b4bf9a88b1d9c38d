// Non-negative numbers in extended precision that keep a bound on their own error.
//
// This is running error analysis (Wilkinson): every operation adds its own rounding to the errors of its
// operands. Any computation without subtraction can be done in this type, and then says how far its result
// can be from the exact one. It is about ten times as slow as doubles.
#pragma once

#include <type_traits>

#include "temporank/linalg/wide.hpp"

namespace temporank::linalg {

/// A non-negative number whose true value is within `error` of `value`.
struct Bounded {
  /// The relative error that is charged for one operation, which is twice the most that it can round by. The
  /// slack covers the tiny addends that `Wide` drops.
  static constexpr double roundoff = static_cast<double>(std::numeric_limits<long double>::epsilon());

  long double value = 0;
  double error = 0;

  /// The error with a margin for its own rounding, since errors are summed in doubles. The margin is enough
  /// for billions of operations.
  double error_bound() const { return error * (1 + 1e-6); }
  explicit operator double() const { return static_cast<double>(value); }

  Bounded operator+(const Bounded& other) const { return rounded(value + other.value, error + other.error); }
  Bounded operator*(const Bounded& other) const {
    return rounded(value * other.value, static_cast<double>(value) * other.error +
                                            (static_cast<double>(other.value) + other.error) * error);
  }
  /// If the divisor's error is half of its value or more, the error of the quotient is unknown.
  Bounded operator/(const Bounded& other) const {
    const long double quotient = value / other.value;
    const double least_divisor = static_cast<double>(other.value) - other.error;
    return rounded(quotient, least_divisor > other.error
                                 ? (error + static_cast<double>(quotient) * other.error) / least_divisor
                                 : std::numeric_limits<double>::infinity());
  }

  /// The result of one operation, with its rounding added to the error that came from the operands. The error
  /// is capped at 1e60 times the value, which stands for "unknown" and keeps infinities out of later
  /// products.
  static Bounded rounded(long double result, double inherited_error) {
    const auto size = static_cast<double>(result);
    return {result, std::min(inherited_error + roundoff * size, 1e60 * size)};
  }
};

/// This and `rescaled` let `Bounded` serve as the digits of a `Wide`.
inline double magnitude(const Bounded& digits) {
  return static_cast<double>(digits.value);
}
inline Bounded rescaled(const Bounded& digits, double power) {
  return {digits.value * power, digits.error * power};
}

/// A number with an error bound and an exponent that cannot underflow.
using Extended = Wide<Bounded>;

/// Returns the same value, with an error of `share` times itself in place of the one that it had.
inline Extended with_relative_error(const Extended& number, double share) {
  const long double value = number.digits().value;
  return Extended::from({value, std::min(share, 1e60) * static_cast<double>(value)}, number.scale());
}

/// Returns 2^exponent, where the exponent is off by at most `share` times itself. An exponent that is not
/// finite gives zero. The bound assumes that the C library's exp2 is right to a few units in the last place.
inline Extended power_of_two(long double exponent, double share) {
  const long double scale = std::round(exponent / 256);
  if (!std::isfinite(scale)) return {};
  const Extended power = Extended::from({std::exp2(exponent - 256 * scale)}, static_cast<double>(scale));
  // An error d in the exponent is a relative error of 2^d - 1 in the power, which is below expm1(d).
  return with_relative_error(
      power, std::expm1(std::abs(static_cast<double>(exponent)) * share) + 4 * Bounded::roundoff);
}

/// Rounds the digits to a double, and drops the error bound.
inline WideDouble to_wide_double(const Extended& number) {
  return WideDouble::from(static_cast<double>(number.digits()), number.scale());
}

/// Converts `factor` to the type by which a T is multiplied.
template <class T>
auto factor_for(const Extended& factor) {
  if constexpr (std::is_same_v<T, Extended>) {
    return factor;
  } else if constexpr (std::is_same_v<T, WideDouble>) {
    return to_wide_double(factor);
  } else {
    return static_cast<double>(factor);
  }
}

}  // namespace temporank::linalg
