// A number that carries its derivative along. Code that is written for any number type then also applies its
// own Jacobian to a vector, exactly.
#pragma once

#include <cmath>

namespace temporank::linalg {

/// `Real` is a double, or a `WideDouble`.
template <class Real>
struct Dual {
  Dual() = default;
  explicit Dual(double constant) : value(constant) {}
  Dual(Real at, Real derivative) : value(at), slope(derivative) {}

  Dual operator+(const Dual& other) const { return {value + other.value, slope + other.slope}; }
  Dual operator*(const Dual& other) const {
    return {value * other.value, slope * other.value + value * other.slope};
  }
  Dual operator/(const Dual& other) const {
    const Real quotient = value / other.value;
    return {quotient, (slope + quotient * other.slope * -1.0) / other.value};
  }
  bool is_zero() const { return value == Real(); }

  Real value{};
  Real slope{};
};

template <class Real>
Dual<Real> sqrt(const Dual<Real>& number) {
  using std::sqrt;
  const Real root = sqrt(number.value);
  return {root, number.is_zero() ? Real() : number.slope / (root * 2.0)};
}

}  // namespace temporank::linalg
