// Norms of distributed vectors. Each rank gives its own entries, and gets the norm of the whole vector. All
// these functions are collective.
#pragma once

#include <span>

#include "temporank/parallel/comm.hpp"

namespace temporank::linalg {

double one_norm(const parallel::Comm& comm, std::span<const double> x);
double two_norm(const parallel::Comm& comm, std::span<const double> x);
/// The largest magnitude of an entry. It is infinite if any entry is NaN, so that a NaN cannot go unnoticed.
double max_norm(const parallel::Comm& comm, std::span<const double> x);
/// The 1-norm of x - y.
double distance(const parallel::Comm& comm, std::span<const double> x, std::span<const double> y);

}  // namespace temporank::linalg
