// Proves bounds on the error, rounding included, for `--certify`.
//
// The proofs take q, the teleportation and the weights to be exactly the doubles that the program holds, and
// the C library's long double logarithms and exponentials to be right to a few units in the last place. Their
// passes use `linalg::Extended`, in which every number has a bound on its own rounding error.
#pragma once

#include "temporank/solve/accuracy/relative.hpp"

namespace temporank::solve {

/// A bound that was itself computed in doubles is multiplied by this, to cover the rounding of that work.
constexpr double rounding_margin = 1 + 1e-6;

/// Bounds the error of each entry of the solver's density d, against the stationary density that equals d at
/// one reference node of each group.
///
/// Let Q be the cycle without those nodes. The errors e satisfy e (I - Q) = -r, where r is the residual. If
/// h >= 0 and h (I - Q) >= |r| in every entry, then |e| <= h, because the inverse of I - Q is not negative.
/// GMRES finds such an h, and a pass in extended precision verifies it. The bound is about |r| times the
/// cycles that a walker takes to reach the reference node, so it grows with N.
///
/// Returns d with those errors, or nothing if no h was found in the cycles that are left. Collective.
std::optional<Buffer<linalg::Extended>> prove_errors(const ReducedChain& chain, const RelativeSolver& solver,
                                                     Gmres& gmres);

/// Bounds the 1-norm error of `v1` for a walk that teleports. A cycle shrinks any error by the share of the
/// walkers that teleport in it, so the error is at most the residual over that share. Costs a pass in
/// extended precision. Collective.
double prove_by_contraction(const walk::Walk& walk, std::span<const double> v1);

/// Returns an upper bound on the 1-norm of x - y over all ranks, which includes the errors of x. Collective.
double distance_bound(const parallel::Comm& comm, std::span<const linalg::Extended> x,
                      std::span<const double> y);

}  // namespace temporank::solve
