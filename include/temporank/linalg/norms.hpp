// Norms of distributed vectors, of which each rank gives its part. All are collective.
#pragma once

#include <span>

#include "temporank/parallel/comm.hpp"

namespace temporank::linalg {

double one_norm(const parallel::Comm& comm, std::span<const double> x);
double two_norm(const parallel::Comm& comm, std::span<const double> x);
/// Infinite if an entry is not a number.
double max_norm(const parallel::Comm& comm, std::span<const double> x);
/// The 1-norm of x - y.
double distance(const parallel::Comm& comm, std::span<const double> x, std::span<const double> y);

}  // namespace temporank::linalg
