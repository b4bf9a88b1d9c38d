// Norms of distributed vectors. Each rank gives its own entries, and gets the norm of the whole vector. All
// these functions are collective.
#pragma once

#include <cmath>
#include <numeric>
#include <span>

#include "temporank/parallel/comm.hpp"

namespace temporank::linalg {

inline double one_norm(const parallel::Comm& comm, std::span<const double> x) {
  return comm.sum(std::transform_reduce(x.begin(), x.end(), 0.0, std::plus<>(),
                                        [](double value) { return std::abs(value); }));
}

inline double two_norm(const parallel::Comm& comm, std::span<const double> x) {
  return std::sqrt(comm.sum(std::transform_reduce(x.begin(), x.end(), x.begin(), 0.0)));
}

/// The 1-norm of x - y.
inline double distance(const parallel::Comm& comm, std::span<const double> x, std::span<const double> y) {
  return comm.sum(std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0, std::plus<>(),
                                        [](double a, double b) { return std::abs(a - b); }));
}

/// The largest magnitude of an entry. It is infinite if any entry is NaN, so that a NaN cannot go unnoticed.
inline double max_norm(const parallel::Comm& comm, std::span<const double> x) {
  double largest = 0;
  for (const double value : x) largest = std::isnan(value) ? INFINITY : std::max(largest, std::abs(value));
  return comm.max(largest);
}

}  // namespace temporank::linalg
