// The start vector is random, but follows from the labels, so it is the same on any number of ranks.
#include "temporank/solve/gap.hpp"

#include "temporank/base/hash.hpp"
#include "temporank/runtime/signals.hpp"
#include "temporank/solve/krylov/eigen.hpp"
#include "temporank/solve/krylov/gmres.hpp"

namespace temporank::solve {
namespace {

constexpr int gap_basis = 30;
/// The residual must fall to this share of the gap, because a small gap needs a more accurate eigenvalue.
constexpr double gap_relative_tolerance = 1e-5;
/// No residual below this is asked for, since it is near the rounding of doubles.
constexpr double gap_least_residual = 1e-14;

}  // namespace

Gap spectral_gap(const walk::Walk& walk, std::span<const double> v1, std::int64_t max_cycles,
                 runtime::Report& report) {
  const runtime::Phase phase(report, "gap");
  const network::Nodes& nodes = walk.network().nodes;
  const parallel::Groups components(walk.comm(), walk.components());
  const Domain domain(components, components.sums(v1));
  Buffer<double> x(walk.size());
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = unit_interval(hash_text(nodes.labels[i], 4));
  domain.shift_to_mass(x);
  std::int64_t cycles = 0;
  const auto deflated = [&](std::span<double> y) {
    walk.propagate(y);
    domain.remove_mass(y, v1);
    ++cycles;
  };
  Gap gap;
  std::int64_t last_reported_cycle = -1;
  bool stopped = false;
  const auto should_stop = [&](std::complex<double> value, double residual) {
    const double wanted = std::max(gap_relative_tolerance * (1 - std::abs(value)), gap_least_residual);
    // SLEPc asks about several pairs at each restart. Only the first, which is the leading one, is reported.
    if (std::exchange(last_reported_cycle, cycles) != cycles) {
      gap.converged = residual <= wanted;
      report.progress("gap", std::log(residual) / std::log(wanted), fmt::format("cycle {}", cycles));
      stopped = walk.comm().any(runtime::stop_requested());
    }
    return residual <= wanted || cycles >= max_cycles || stopped;
  };
  const auto value = leading_eigenpair(
      walk.comm(), {deflated, EPS_LARGEST_MAGNITUDE, krylov_vectors(walk, gap_basis), "gap_", should_stop},
      x);
  runtime::stop_if_requested(walk.comm());
  gap.converged = gap.converged && value;
  gap.second_eigenvalue = value.value_or(1);
  return gap;
}

}  // namespace temporank::solve
