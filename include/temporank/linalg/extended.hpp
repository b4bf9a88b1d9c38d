// Non-negative numbers in extended precision that carry a bound on their own error.
//
// This is running error analysis (Wilkinson): every operation adds its rounding to the errors that its
// operands brought. Any computation without subtraction can be done in this type, and then says how far its
// result can be from the exact one. It is about ten times as slow as doubles.
#pragma once

#include "temporank/linalg/wide.hpp"

namespace temporank::linalg {

/// The true value is within `error` of `value`.
struct Bounded {
  /// Twice the most that one operation rounds by. The slack covers the addends that `Wide` drops.
  static constexpr double roundoff = static_cast<double>(std::numeric_limits<long double>::epsilon());

  long double value = 0;
  double error = 0;

  /// The errors are themselves summed in doubles; this margin covers that for billions of operations.
  double error_bound() const { return error * (1 + 1e-6); }
  explicit operator double() const { return static_cast<double>(value); }

  Bounded operator+(const Bounded& other) const { return rounded(value + other.value, error + other.error); }
  Bounded operator*(const Bounded& other) const {
    return rounded(value * other.value, static_cast<double>(value) * other.error +
                                            (static_cast<double>(other.value) + other.error) * error);
  }
  Bounded operator/(const Bounded& other) const {
    const long double quotient = value / other.value;
    const double least_divisor = static_cast<double>(other.value) - other.error;
    return rounded(quotient, least_divisor > other.error
                                 ? (error + static_cast<double>(quotient) * other.error) / least_divisor
                                 : std::numeric_limits<double>::infinity());
  }

  /// An error of 1e60 times the value stands for "unknown", and keeps infinities out of later products.
  static Bounded rounded(long double result, double inherited_error) {
    const auto size = static_cast<double>(result);
    return {result, std::min(inherited_error + roundoff * size, 1e60 * size)};
  }
};

inline double magnitude(const Bounded& digits) {
  return static_cast<double>(digits.value);
}
inline Bounded rescaled(const Bounded& digits, double power) {
  return {digits.value * power, digits.error * power};
}

using Extended = Wide<Bounded>;

/// The same value, with an error of `share` times itself in place of the one that it had.
inline Extended with_relative_error(const Extended& number, double share) {
  const long double value = number.digits().value;
  return Extended::from({value, std::min(share, 1e60) * static_cast<double>(value)}, number.scale());
}

/// 2^exponent, where the exponent is off by at most `share` times itself. It assumes that the C library's
/// exp2 is right to a few units in the last place.
inline Extended power_of_two(long double exponent, double share) {
  const long double scale = std::round(exponent / 256);
  if (!std::isfinite(scale)) return {};
  const Extended power = Extended::from({std::exp2(exponent - 256 * scale)}, static_cast<double>(scale));
  return with_relative_error(
      power, std::expm1(std::abs(static_cast<double>(exponent)) * share) + 4 * Bounded::roundoff);
}

inline WideDouble to_wide_double(const Extended& number) {
  return WideDouble::from(static_cast<double>(number.digits()), number.scale());
}

}  // namespace temporank::linalg
