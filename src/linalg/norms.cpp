// Each norm is a loop over this rank's entries, followed by one reduction.
#include "temporank/linalg/norms.hpp"

#include <cmath>
#include <numeric>

namespace temporank::linalg {

double one_norm(const parallel::Comm& comm, std::span<const double> x) {
  return comm.sum(std::transform_reduce(x.begin(), x.end(), 0.0, std::plus<>(),
                                        [](double value) { return std::abs(value); }));
}

double two_norm(const parallel::Comm& comm, std::span<const double> x) {
  return std::sqrt(comm.sum(std::transform_reduce(x.begin(), x.end(), x.begin(), 0.0)));
}

double distance(const parallel::Comm& comm, std::span<const double> x, std::span<const double> y) {
  return comm.sum(std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0, std::plus<>(),
                                        [](double a, double b) { return std::abs(a - b); }));
}

double max_norm(const parallel::Comm& comm, std::span<const double> x) {
  double largest = 0;
  for (const double value : x) largest = std::isnan(value) ? INFINITY : std::max(largest, std::abs(value));
  return comm.max(largest);
}

}  // namespace temporank::linalg
