// A non-negative number with a double's precision, and an exponent that does not run out: q^s may be
// 1e-100000.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace temporank {

class Wide {
 public:
  Wide() = default;
  explicit Wide(double value) : _digits(value), _scale(value > 0 ? 0 : none) {
    while (_digits > 0 && (_digits < low || _digits >= high)) normalise();
  }
  static Wide power_of_two(long double exponent) {
    const long double scale = std::round(exponent / 256);
    if (!std::isfinite(scale)) return {};
    return {static_cast<double>(std::exp2(exponent - 256 * scale)), static_cast<double>(scale)};
  }
  explicit operator double() const {
    return std::ldexp(_digits, 256 * static_cast<int>(std::clamp(_scale, -8.0, 8.0)));
  }
  bool operator==(const Wide& other) const = default;

  Wide operator*(const Wide& other) const { return {_digits * other._digits, _scale + other._scale}; }
  Wide operator/(const Wide& other) const { return {_digits / other._digits, _scale - other._scale}; }
  Wide operator+(const Wide& other) const {
    if (_scale == other._scale) return {_digits + other._digits, _scale};
    const Wide& large = _scale > other._scale ? *this : other;
    const Wide& small = _scale > other._scale ? other : *this;
    return large._scale - small._scale > 1 ? large
                                           : Wide(large._digits + small._digits / radix, large._scale);
  }

 private:
  static constexpr double radix = 0x1p256;
  static constexpr double low = 0x1p-128;
  static constexpr double high = 0x1p128;
  static constexpr double none = -std::numeric_limits<double>::infinity();

  Wide(double digits, double scale) : _digits(digits), _scale(scale) { normalise(); }
  void normalise() {
    if (_digits < low) {
      _digits *= radix;
      _scale -= 1;
    } else if (_digits >= high) {
      _digits /= radix;
      _scale += 1;
    }
  }

  double _digits = 0;  // the value is _digits x radix^_scale
  double _scale = none;
};

}  // namespace temporank
