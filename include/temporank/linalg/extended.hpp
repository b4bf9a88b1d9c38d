// Number types for probabilities that doubles cannot hold, or whose rounding must be bounded.
//
// A `Wide` number has an exponent that does not run out. A probability such as q^s may be 1e-100000, and
// still decide the answer. The number is digits x (2^256)^scale, where the scale is a whole number that is
// stored in a double. The digits are kept between 2^-128 and 2^128 in magnitude. The radix is so large that
// most operations meet equal scales, and cost one more comparison than those of the digits.
//
// An `Extended` number is a wide one that is not negative, and whose digits are in extended precision and
// keep a bound on their own error. This is running error analysis (Wilkinson): every operation adds its own
// rounding to the errors of its operands. Any computation without subtraction can be done in this type, and
// then says how far its result can be from the exact one. It is about ten times as slow as doubles.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <type_traits>

namespace temporank::linalg {

/// The size of the digits, by which `Wide` decides whether to rescale them.
inline double magnitude(double digits) {
  return std::abs(digits);
}
/// Multiplies the digits by `power`. That is a power of two, so the product is exact.
inline double rescaled(double digits, double power) {
  return digits * power;
}

/// A number with a separate exponent. `Digits` must have +, * and /, and overloads of `magnitude` and
/// `rescaled`.
template <class Digits>
class Wide {
 public:
  /// Makes a zero.
  Wide() = default;
  explicit Wide(double value) : Wide(from(Digits{value}, 0)) {}
  /// Returns digits x (2^256)^scale, for a whole `scale`. Digits that are not finite stay as they are.
  static Wide from(Digits digits, double scale) {
    Wide number(digits, scale);
    while (!number.is_zero() && std::isfinite(magnitude(number._digits)) &&
           (magnitude(number._digits) < low || magnitude(number._digits) >= high))
      number.normalise();
    return number;
  }

  const Digits& digits() const { return _digits; }
  double scale() const { return _scale; }
  bool is_zero() const { return _scale == zero_scale; }
  bool operator==(const Wide& other) const = default;

  /// Returns the value in the type of the digits, where it may underflow to 0. The scale is capped at 2, so a
  /// value above 2^640 comes out too small, but finite.
  Digits narrow() const {
    if (_scale == 0) return _digits;
    if (_scale < -4) return Digits{};
    return rescaled(_digits, std::ldexp(1.0, 256 * static_cast<int>(std::min(_scale, 2.0))));
  }
  explicit operator double() const { return static_cast<double>(narrow()); }

  Wide operator*(const Wide& other) const { return {_digits * other._digits, _scale + other._scale}; }
  Wide operator*(double factor) const { return *this * Wide(factor); }
  Wide operator/(const Wide& other) const { return {_digits / other._digits, _scale - other._scale}; }
  Wide operator+(const Wide& other) const {
    if (_scale == other._scale) return {_digits + other._digits, _scale};
    const Wide& large = _scale > other._scale ? *this : other;
    const Wide& small = _scale > other._scale ? other : *this;
    // If the scales are two or more apart, the smaller number is below 2^-256 of the larger, and is dropped.
    if (large._scale - small._scale > 1) return large;
    return {large._digits + rescaled(small._digits, 1 / radix), large._scale};
  }
  void operator+=(const Wide& other) { *this = *this + other; }

 private:
  static constexpr double radix = 0x1p256;
  static constexpr double low = 0x1p-128;
  static constexpr double high = 0x1p128;
  /// The scale of zero. It is below every other scale and stays so in a product, so zero needs no special
  /// case.
  static constexpr double zero_scale = -std::numeric_limits<double>::infinity();

  Wide(Digits digits, double scale) : _digits(digits), _scale(scale) { normalise(); }
  /// Moves the digits by one factor of the radix toward their range. That is enough after one operation.
  void normalise() {
    const double size = magnitude(_digits);
    if (size < low) {
      _digits = rescaled(_digits, radix);
      _scale = size == 0 ? zero_scale : _scale - 1;
    } else if (size >= high) {
      _digits = rescaled(_digits, 1 / radix);
      _scale += 1;
    }
  }

  [[no_unique_address]] Digits _digits{};
  double _scale = zero_scale;
};

using WideDouble = Wide<double>;

inline WideDouble sqrt(const WideDouble& number) {
  const double half = std::floor(number.scale() / 2);
  return WideDouble::from(std::sqrt(number.digits()) * (number.scale() > 2 * half ? 0x1p128 : 1), half);
}

/// The natural logarithm of the radix.
constexpr double log_radix = 256 * std::numbers::ln2;

inline double logarithm(const WideDouble& number) {
  return std::log(number.digits()) + log_radix * number.scale();
}

inline WideDouble exponential(double exponent) {
  const double scale = std::abs(exponent) < log_radix ? 0 : std::round(exponent / log_radix);
  return WideDouble::from(std::exp(exponent - log_radix * scale), scale);
}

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

/// Takes the number as exact.
inline Extended to_extended(const WideDouble& number) {
  return Extended::from({number.digits()}, number.scale());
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
