// Floating-point numbers whose exponent does not run out. They are needed because a probability such as q^s
// may be 1e-100000, and still decide the answer.
//
// A number is digits x (2^256)^scale, where the scale is a whole number that is stored in a double. The
// digits are kept between 2^-128 and 2^128 in magnitude. The radix is so large that most operations meet
// equal scales, and cost one more comparison than those of the digits.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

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
  /// Returns digits x (2^256)^scale, for a whole `scale` and any finite digits.
  static Wide from(Digits digits, double scale) {
    Wide number(digits, scale);
    while (!number.is_zero() && (magnitude(number._digits) < low || magnitude(number._digits) >= high))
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

}  // namespace temporank::linalg
